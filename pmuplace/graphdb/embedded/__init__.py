"""The embedded store: one Ladybug file."""

"""OpenDSS scripts, reduced to one bus for all phases."""

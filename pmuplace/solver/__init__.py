"""The search: arrays in, placements and bounds out."""

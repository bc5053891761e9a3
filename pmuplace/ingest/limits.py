"""Bounds on what is read, far above any real grid. ``docs/formats.md`` states them."""

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_BUSES = 5_000_000
MAX_CELLS = 200_000_000
MAX_CIRCUITS = 100
"""The parallel circuits that one record may stand for."""

"""A study as arrays: columns are the possible units, and rows the covering constraints."""

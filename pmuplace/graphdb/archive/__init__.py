"""Exports, imports, and the rescue file of a run that could not be stored."""

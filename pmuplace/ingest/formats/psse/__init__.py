"""PSS/E cases: RAW files of revisions 23 to 36, and RAWX."""

"""Bus lists, tables and study files, read as keyword arguments of ``Study``."""

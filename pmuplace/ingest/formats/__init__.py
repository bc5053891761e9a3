"""One reader for each grid format. Each fills a ``GridBuilder``."""

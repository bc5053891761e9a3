"""Readers: grid files to ``Grid``, and tables and study files to ``Study`` options."""

from pmuplace.ingest.cases import is_case_name
from pmuplace.ingest.sources import FORMATS, read_grid

__all__ = ["FORMATS", "is_case_name", "read_grid"]

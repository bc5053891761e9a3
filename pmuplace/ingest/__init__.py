"""Readers: grid files to ``Grid``, and tables and study files to ``Study`` options."""

from pmuplace.ingest.cases import is_case_name
from pmuplace.ingest.formats import FORMATS
from pmuplace.ingest.options.bus_lists import read_bus_list
from pmuplace.ingest.options.measurements import read_measurements
from pmuplace.ingest.options.sites import read_sites
from pmuplace.ingest.options.studies import merge_options, read_batch, read_study
from pmuplace.ingest.sources import read_grid

__all__ = [
    "FORMATS",
    "is_case_name",
    "merge_options",
    "read_batch",
    "read_bus_list",
    "read_grid",
    "read_measurements",
    "read_sites",
    "read_study",
]

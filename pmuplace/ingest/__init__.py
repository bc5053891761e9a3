"""Readers: grid files to ``Grid``, and tables and study files to ``Study`` options."""

from pmuplace.ingest.detection import FORMATS
from pmuplace.ingest.sources import is_case_name, read_grid
from pmuplace.ingest.study.bus_lists import read_bus_list
from pmuplace.ingest.study.measurements import read_measurements
from pmuplace.ingest.study.readings import read_readings
from pmuplace.ingest.study.sites import read_sites
from pmuplace.ingest.study.studies import merge_options, read_batch, read_study

__all__ = [
    "FORMATS",
    "is_case_name",
    "merge_options",
    "read_batch",
    "read_bus_list",
    "read_grid",
    "read_measurements",
    "read_readings",
    "read_sites",
    "read_study",
]

"""Checked and proven placement of phasor measurement units (PMUs) on power grids."""

from pmuplace.api import solve, verify
from pmuplace.errors import InfeasibleError, InputError, PmuplaceError, UnavailableError
from pmuplace.graphdb import Store, open_store
from pmuplace.grid import Grid
from pmuplace.ingest import read_grid
from pmuplace.result import Result
from pmuplace.study import Study
from pmuplace.verdict import Verdict

__all__ = [
    "Grid",
    "InfeasibleError",
    "InputError",
    "PmuplaceError",
    "Result",
    "Store",
    "Study",
    "UnavailableError",
    "Verdict",
    "open_store",
    "read_grid",
    "solve",
    "verify",
]

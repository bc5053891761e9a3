"""The arguments, flags and groups of flags that several commands share, and what they mean."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.model.result import Method
from pmuplace.model.study import ZIB_CHOICES, Outage, Study, ZibModel, case_options

GRID_HELP = "A file, a stored name or a MATPOWER case name."

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        envvar="PMUPLACE_DB",
        metavar="PATH|URI",
        help="The store: a file (pmuplace.db by default), or a bolt:// or neo4j:// URI.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Run = Annotated[str, typer.Argument(metavar="[RUN]", help="A run id, or latest.")]
NoStore = Annotated[
    bool, typer.Option("--no-store", help="Use no database, whatever --db says, and keep nothing.")
]


def flag(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """An option that the help lists under ``panel``."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


_study = functools.partial(flag, "Study")
_plan = functools.partial(flag, "Planning")
_search = functools.partial(flag, "Search")

Case = Annotated[
    int | None,
    _study("1-4", "The paper's study: 1 plain (default), 2 ZIBs, 3 PMU outage, 4 both."),
]


@dataclass(frozen=True)
class StudyFlags:
    """A flag with the name of a field of ``Study`` sets that field."""

    zib_model: Annotated[ZibModel | None, _study(None, "How ZIB equations are used.")] = None
    outage: Annotated[Outage | None, _study(None, "The single failures to survive.")] = None
    zibs: Annotated[str | None, _study("auto|firm|all|LIST", "Which buses inject nothing.")] = None
    study: Annotated[Path | None, _study("FILE", "A TOML study; flags override it.")] = None
    also: Annotated[
        list[str] | None, _plan("GRID", "A further case that the placement must suit. Repeatable.")
    ] = None
    existing: Annotated[
        list[str] | None,
        _plan("LIST", "Buses that have a unit, free; 2:1+3 or 2:voltage if wired."),
    ] = None
    require: Annotated[list[str] | None, _plan("LIST", "Buses that must get a unit.")] = None
    forbid: Annotated[list[str] | None, _plan("LIST", "Buses that may not get one.")] = None
    sites: Annotated[Path | None, _plan("FILE", "A table of costs, statuses and more, by bus.")] = (
        None
    )
    default_cost: Annotated[float | None, _plan("X", "The cost of a site that has none.")] = None
    site_cost: Annotated[
        float | None, _plan("X", "Paid once for each substation that gets its first unit.")
    ] = None
    measure: Annotated[
        Path | None, _plan("FILE", "Voltages and currents that must be read directly.")
    ] = None
    channels: Annotated[int | None, _plan("L", "The most branches a device measures.")] = None
    by_substation: Annotated[
        bool, _plan(None, "Choose and pay for whole substations.", "--by-substation")
    ] = False
    min_kv: Annotated[float | None, _plan("KV", "Let buses below this voltage stay dark.")] = None
    measurements: Annotated[Path | None, _plan("FILE", "Flow and injection meters.")] = None
    max_depth: Annotated[int | None, _plan("D", "The deepest a derivation may reach.")] = None
    max_error: Annotated[
        float | None, _plan("F", "The largest error factor that a bus may have, such as 10.")
    ] = None
    budget: Annotated[
        float | None, _plan("X", "Observe the most with so many new units, or so much money.")
    ] = None
    phases: Annotated[str | None, _plan("N,N,...", "Order the new units into stages.")] = None

    @property
    def files(self) -> list[Path]:
        """The files that the flags name."""
        lists = [*(self.existing or ()), *(self.require or ()), *(self.forbid or ()), self.zibs]
        named = [Path(text[1:]) for text in lists if text and text.startswith("@")]
        tables = (self.sites, self.measurements, self.measure)
        return [path for path in (self.study, *tables, *named) if path]

    def over(self, base: dict[str, Any], case: int | None, find: Callable[[str], Grid]) -> Study:
        """The study of some options, changed by the study file, the tables and then the flags.

        ``find`` gives the further grids by what names them.
        """
        from pmuplace import ingest

        options = ingest.merge_options(
            base,
            ingest.read_study(self.study) if self.study else {},
            ingest.read_sites(self.sites) if self.sites else {},
            ingest.read_measurements(self.measurements) if self.measurements else {},
            ingest.read_readings(self.measure) if self.measure else {},
            {} if case is None else case_options(case),
            self._study_options(),
        )
        also = [find(grid) if isinstance(grid, str) else grid for grid in options.pop("also", ())]
        return Study(**options, also=also)

    def _study_options(self) -> dict[str, Any]:
        """The flags as keyword arguments of ``Study``, with None for those not given."""
        from pmuplace.ingest import read_bus_list

        options = {field.name: getattr(self, field.name, None) for field in fields(Study)}
        for name in ("existing", "require", "forbid"):
            if texts := options[name]:
                options[name] = [bus for text in texts for bus in read_bus_list(text)]
        if self.zibs is not None and self.zibs not in ZIB_CHOICES:
            options["zibs"] = read_bus_list(self.zibs)
        if self.phases is not None:
            options["phases"] = whole_numbers("--phases", self.phases)
        return options | {"by_substation": self.by_substation or None, "measure": None}


def whole_numbers(name: str, text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes whole numbers such as 1,2,3, not {text!r}.") from None


@dataclass(frozen=True)
class SearchFlags:
    """The arguments of ``SearchOptions.of``, which checks them."""

    method: Annotated[
        Method, _search(None, "auto proves its answer; firefly is the paper's search alone.")
    ] = "auto"
    starts: Annotated[
        int | None, _search("N", "The most starts. For firefly with no time limit, 200.")
    ] = None
    seed: Annotated[int, _search("N", "The same seed and starts give the same placement.")] = 0
    gamma: Annotated[float, _search("X", "Light absorption: higher is more random.")] = 1.0
    time_limit: Annotated[
        float | None, _search("SECONDS", "Stop with the best so far; 60 by default.")
    ] = None
    alternatives: Annotated[int, _search("N", "List N equally cheap placements by SORI.")] = 0
    workers: Annotated[
        int | None,
        _search("N", "1 stays in this process; more are Ray actors. By default, as needed."),
    ] = None
    ray_address: Annotated[
        str | None,
        _search("HOST:PORT", "Use an existing Ray cluster.", envvar="PMUPLACE_RAY_ADDRESS"),
    ] = None

"""Groups of flags that several commands share, and what they mean."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.errors import InputError
from pmuplace.model.result import Method
from pmuplace.model.study import ZIB_CHOICES, Outage, Study, ZibModel


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of a command's dataclass parameters as flags of its own."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def gathered(**flags: Any) -> None:
        made = {name: groups[name](**{f: flags.pop(f) for f in members[name]}) for name in groups}
        command(**flags, **made)

    flat = [f for p in parameters for f in members.get(p.name, {p.name: p}).values()]
    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    gathered.__signature__ = signature  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered


def _flag(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


_study = functools.partial(_flag, "Study")
_plan = functools.partial(_flag, "Planning")
_search = functools.partial(_flag, "Search")

Case = Annotated[
    int | None,
    _study("1-4", "The paper's study: 1 plain (default), 2 ZIBs, 3 PMU outage, 4 both."),
]


@dataclass(frozen=True)
class StudyFlags:
    zib_model: Annotated[ZibModel | None, _study(None, "How ZIB equations are used.")] = None
    outage: Annotated[Outage | None, _study(None, "The single failures to survive.")] = None
    zibs: Annotated[str | None, _study("auto|firm|all|LIST", "Which buses inject nothing.")] = None
    study: Annotated[Path | None, _study("FILE", "A TOML study; flags override it.")] = None
    existing: Annotated[list[str] | None, _plan("LIST", "Buses that have a unit, free.")] = None
    require: Annotated[list[str] | None, _plan("LIST", "Buses that must get a unit.")] = None
    forbid: Annotated[list[str] | None, _plan("LIST", "Buses that may not get one.")] = None
    sites: Annotated[
        Path | None, _plan("FILE", "A table: bus, cost, status, weight, redundancy, substation.")
    ] = None
    default_cost: Annotated[float | None, _plan("X", "The cost of a site that has none.")] = None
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

    def over(self, base: dict[str, Any], case: int | None) -> Study:
        """The study of some options, changed by the study file, the tables and then the flags."""
        from pmuplace import ingest

        shorthand = Study.case(case) if case is not None else None
        plain: tuple[str, ...] = (
            "zib_model",
            "outage",
            "default_cost",
            "channels",
            "min_kv",
            "max_depth",
        )
        plain += ("max_error", "budget")
        lists = {
            name: [bus for text in texts for bus in ingest.read_bus_list(text)]
            for name in ("existing", "require", "forbid")
            if (texts := getattr(self, name))
        }
        named = self.zibs in (None, *ZIB_CHOICES)
        options = ingest.merge_options(
            base,
            ingest.read_study(self.study) if self.study else {},
            ingest.read_sites(self.sites) if self.sites else {},
            ingest.read_measurements(self.measurements) if self.measurements else {},
            {"zib_model": shorthand.zib_model, "outage": shorthand.outage} if shorthand else {},
            {name: getattr(self, name) for name in plain},
            lists,
            {
                "zibs": self.zibs if named else ingest.read_bus_list(self.zibs or ""),
                "by_substation": self.by_substation or None,
                "phases": None if self.phases is None else whole_numbers("--phases", self.phases),
            },
        )
        return Study(**options)


def whole_numbers(flag: str, text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes whole numbers such as 1,2,3, not {text!r}.") from None


@dataclass(frozen=True)
class SearchFlags:
    method: Annotated[
        Method, _search(None, "auto proves its answer; firefly is the paper's search alone.")
    ] = "auto"
    starts: Annotated[
        int | None, _search("N", "The most starts. For firefly with no time limit, 200.", min=1)
    ] = None
    seed: Annotated[int, _search("N", "The same seed and starts give the same placement.")] = 0
    gamma: Annotated[float, _search("X", "Light absorption: higher is more random.")] = 1.0
    time_limit: Annotated[
        float | None, _search("SECONDS", "Stop with the best so far; 60 by default.")
    ] = None
    alternatives: Annotated[int, _search("N", "List N equally cheap placements by SORI.")] = 0
    workers: Annotated[
        int | None,
        _search("N", "1 stays in this process; more are Ray actors. By default, as needed.", min=1),
    ] = None
    ray_address: Annotated[
        str | None,
        _search("HOST:PORT", "Use an existing Ray cluster.", envvar="PMUPLACE_RAY_ADDRESS"),
    ] = None

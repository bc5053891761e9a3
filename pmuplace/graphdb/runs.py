"""Writing runs into the graph, and reading them back."""

from datetime import UTC, datetime, timedelta

from pmuplace.errors import InputError
from pmuplace.graphdb.catalog import Catalog
from pmuplace.graphdb.engine import Row, Table, statements
from pmuplace.graphdb.grids import bus_key, find_version, keep_version, number, read_grid
from pmuplace.model.grid import Grid
from pmuplace.model.placement import units_in
from pmuplace.model.result import Result

_CYPHER = statements("runs")


def timestamp(moment: datetime) -> str:
    """A form that sorts as text."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds")


def add_run(catalog: Catalog, result: Result, grid: Grid | None) -> str:
    """Store a run as the latest, and return the name that its grid has in the store."""
    if grid is None:
        grid = read_grid(catalog, _stored_name(catalog, result))
    elif grid.fingerprint != result.grid_fingerprint:
        raise InputError(f"Run {result.run} was not made on this version of grid {grid.name}.")
    name = keep_version(catalog, grid)
    held = catalog.runs.get(result.run)
    if held and held.grid == name and result.stopped == "checkpoint" != held.stopped:
        return name  # It waited for the store so long that the run's final state overtook it.
    moments = [datetime.now(UTC)]
    if catalog.runs:  # Another machine's clock may be ahead of this one's.
        latest = datetime.fromisoformat(catalog.run("latest").stored)
        moments.append(latest + timedelta(microseconds=1))
    put_run(catalog, result, grid, name, timestamp(max(moments)))
    show_latest(catalog, name)
    return name


def put_run(catalog: Catalog, result: Result, grid: Grid, name: str, stored: str) -> None:
    """Write a run of the grid stored as ``name``, in place of any earlier state of that run."""
    if earlier := catalog.runs.get(result.run):
        if earlier.grid != name:
            raise InputError(
                f"The store {catalog.location} already has a run {result.run}, of grid "
                f"{earlier.grid}. Delete that run first."
            )
        if read_run(catalog, result.run).verdict == result.verdict:
            return _update_run(catalog, result, name, stored)
        delete_run(catalog, result.run)
    return _insert_run(catalog, result, grid, name, stored)


def _update_run(catalog: Catalog, result: Result, name: str, stored: str) -> None:
    """Most checkpoints repeat the last placement, whose many relationships can then stay."""
    key, properties = catalog.run_keys[result.run], _run_properties(result, name, stored)
    changes = (f"r.{k} = {'NULL' if v is None else '$' + k}" for k, v in properties.items())
    statement = f"MATCH (r:Run {{pmuplace_id: $key}}) SET {', '.join(changes)}"
    catalog.change(statement, key=key, **{k: v for k, v in properties.items() if v is not None})
    catalog.put_document(key, result.to_json())
    catalog.refresh()


def _insert_run(catalog: Catalog, result: Result, grid: Grid, name: str, stored: str) -> None:
    key, verdict = catalog.reserve(1), result.verdict
    node = {"pmuplace_id": key, **_run_properties(result, name, stored)}
    keys = {bus.id: bus_key(catalog.grid_keys[name], i) for i, bus in enumerate(grid.buses)}
    units = list(verdict.units)
    if verdict.cases:  # A unit at a bus that only a later case has is in the run's document alone.
        problem = result.problem_on(grid)
        units = list(units_in(problem.cases[0], problem, units).values())
    factors = verdict.error_factor or {}
    places = Table.of(
        {"run": key, "bus": keys[bus], "site": unit.site, "existing": unit.existing}
        for unit in units
        for bus in unit.buses
    )
    observes = Table.of(
        {
            "run": key,
            "bus": keys[bus],
            "boi": boi,
            "via": verdict.observed_via[bus],
            "depth": verdict.depth[bus],
            "error_factor": number(factors.get(bus)),
        }
        for bus, boi in verdict.boi.items()
    )
    catalog.put_document(key, result.to_json())
    catalog.tx.create_nodes("Run", Table.of([node]))
    catalog.tx.create_links("PLACES", "Run", places)
    catalog.tx.create_links("OBSERVES", "Run", observes)
    catalog.refresh()


def delete_run(catalog: Catalog, run: str) -> None:
    """Remove a run's nodes; the caller refreshes the catalog."""
    catalog.change(_CYPHER["delete"], key=catalog.run_keys[run])
    catalog.delete_document(catalog.run_keys[run])


def show_latest(catalog: Catalog, grid: str) -> None:
    """Set the buses' latest-run properties. Every run observes every real bus, if only as dark."""
    if runs := catalog.runs_of(grid):
        catalog.change(_CYPHER["show_on_buses"], key=catalog.run_keys[runs[-1].run])
    else:
        catalog.change(_CYPHER["clear_buses"], grid=grid)


def read_run(catalog: Catalog, run: str) -> Result:
    document = catalog.document(catalog.run_keys[run], f"run {run}")
    return Result.from_json({**document, "grid": catalog.runs[run].grid})


def _stored_name(catalog: Catalog, result: Result) -> str:
    alike = (g.name for g in catalog.grids.values() if g.fingerprint == result.grid_fingerprint)
    name = find_version(catalog, result.grid, result.grid_fingerprint) or next(alike, None)
    if name is None:
        raise InputError(
            f"The store {catalog.location} does not have the version of grid {result.grid} that "
            f"run {result.run} was made on. Add that grid first."
        )
    return name


def _run_properties(result: Result, grid: str, stored: str) -> Row:
    verdict = result.verdict
    return {
        "id": result.run,
        "grid": grid,
        "created": result.created,
        "stored": stored,
        "zib_model": result.study.zib_model,
        "outage": result.study.outage,
        "pmu_count": result.count,
        "cost": number(result.cost),
        "lower_bound": number(result.lower_bound),
        "optimal": result.optimal,
        "gap": number(result.gap),
        "sori": result.sori,
        "sori_optimal": result.sori_optimal,
        "valid": verdict.valid,
        "observable": verdict.observable,
        "ziur": number(verdict.ziur),
        "max_ziod": verdict.max_ziod,
        "max_error_factor": number(verdict.max_error_factor),
        "method": result.method,
        "num_starts": result.starts,
        "num_workers": result.workers,
        "seconds": number(result.seconds.total),
        "stopped": result.stopped,
    }

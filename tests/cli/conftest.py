import json
from dataclasses import replace
from typing import NamedTuple

import pytest

from pmuplace.cli import main
from pmuplace.graphdb import open_store
from pmuplace.model.grid import Provenance
from tests.graphdb.samples import case, grid_of, run_on, with_zibs, without_zibs
from tests.report import runs


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def store_path(tmp_path_factory):
    """Case 1 on case14 is r2, and Case 2 is r1, the latest. The other runs are named for use."""
    path = tmp_path_factory.mktemp("presenting") / "runs.db"
    hostile, large = (
        runs.with_hostile_names().grid,
        grid_of("long", [(i, i + 1) for i in range(1, 3000)]),
    )
    hostile = replace(
        hostile,
        name="names",
        geographic=False,
        provenance=Provenance(str(path.parent / "grid.csv")),
    )
    with open_store(path) as store:
        for grid, result in (
            (hostile, run_on(hostile, runs.HOSTILE[0:3:2], "hostile")),
            (large, run_on(large, [bus.id for bus in large.buses[::2]], "large")),
            (case("case14"), without_zibs()),
            (case("case14"), with_zibs(optimal=True, lower_bound=3)),
        ):
            store.add_grid(grid)
            store.add_run(result)
    return path


@pytest.fixture
def stored(cli, store_path):
    return lambda *arguments: cli(*arguments, "--db", store_path)


@pytest.fixture
def filled(embedded_db):
    with open_store() as store:
        store.add_run(without_zibs(), case("case14"))
        store.add_run(with_zibs())
        yield store

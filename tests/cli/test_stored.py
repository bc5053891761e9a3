"""grids, runs, delete, export and import."""

from dataclasses import replace
from pathlib import Path

import pytest

from pmuplace.graphdb import open_store
from tests.graphdb.samples import case, with_zibs, without_zibs
from tests.neo4j.server import free_port


@pytest.fixture
def filled(embedded_db):
    with open_store() as store:
        store.add_run(without_zibs(), case("case14"))
        store.add_run(with_zibs())
        yield store


def test_an_empty_store_lists_nothing_and_says_so(cli):
    """No file appears, and --json still prints a document."""
    for command in ("grids", "runs"):
        outcome = cli(command, "--json")
        assert (outcome.status, outcome.json) == (0, [])
        assert "pmuplace.db has no" in outcome.err
    assert not list(Path().iterdir())


def test_grids_and_runs_are_listed_for_people_and_programs(cli, filled):
    """The latest run comes last."""
    assert cli("grids").out.splitlines()[-1].split()[:6] == ["case14", "14", "20", "1", "1", "2"]
    assert [(row["grid"], row["buses"]) for row in cli("grids", "--json").json] == [("case14", 14)]
    last = cli("runs").out.splitlines()[-1].split()
    assert last == ["r1", "case14", "rules", "none", "3", "no", "15", "starts"]
    rows = cli("runs", "--grid", "case14", "--json").json
    assert [(row["run"], row["count"]) for row in rows] == [("r2", 4), ("r1", 3)]
    assert cli("runs", "--grid", "case41").status == 2


def test_delete_takes_one_run_or_one_grid_and_never_guesses(cli, filled):
    """Unlike other commands, it does not default to the latest run."""
    filled.add_grid(replace(case("case9"), name="r2"))
    for arguments, message in [
        ((), "Name one grid or one run"),
        (("nothing",), "no grid or run nothing"),
        (("r2",), "both a grid and a run"),
        (("case14",), "--with-runs"),
    ]:
        outcome = cli("delete", *arguments)
        assert (outcome.status, message in outcome.err) == (2, True)
    assert cli("delete", "latest").out == "Deleted run r1 of grid case14.\n"
    assert cli("delete", "--grid", "r2", "--json").json["deleted"] == "grid"
    assert cli("delete", "case14", "--with-runs").out == "Deleted grid case14 and 1 run.\n"
    assert filled.grids() == []


def test_export_and_import_move_a_grid_with_its_runs(cli, filled):
    """A second import adds nothing."""
    assert cli("export", "a.json").out == "Wrote 1 grid and 2 runs to a.json.\n"
    assert cli("import", "a.json", "--db", "b.db", "--json").json[0]["runs_added"] == 2
    again = cli("import", "a.json", "--db", "b.db")
    assert again.out.splitlines()[-1].split() == ["case14", "no", "0", "2"]


@pytest.mark.parametrize("name", ["pmus.csv", "grid.GraphML", "map.geojson"])
def test_export_points_to_report_for_other_formats(cli, name):
    """It would otherwise write JSON under a misleading name."""
    outcome = cli("export", name)
    assert outcome.status == 2
    assert f"pmuplace report RUN -o {name}" in outcome.err


def test_a_server_that_is_down_exits_3_without_the_password(cli):
    """One line, with no traceback."""
    outcome = cli("grids", "--db", f"bolt://neo4j:hunter2@127.0.0.1:{free_port()}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (3, "", 1)
    assert "hunter2" not in outcome.err

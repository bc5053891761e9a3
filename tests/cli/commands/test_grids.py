"""pmuplace grids and runs, as a planner types them."""

from pathlib import Path

from tests.neo4j.server import free_port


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


def test_a_server_that_is_down_exits_3_without_the_password(cli):
    """One line, with no traceback."""
    outcome = cli("grids", "--db", f"bolt://neo4j:hunter2@127.0.0.1:{free_port()}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (3, "", 1)
    assert "hunter2" not in outcome.err

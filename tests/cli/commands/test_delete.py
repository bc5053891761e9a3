"""pmuplace delete, as a planner types it."""

from dataclasses import replace

from tests.graphdb.samples import case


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

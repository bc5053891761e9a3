"""pmuplace batch, as a planner types it."""

from pathlib import Path

HERE = ("--workers", 1, "--json")


def test_one_failure_does_not_stop_a_batch(cli):
    Path("studies.toml").write_text(
        'grid = "case14"\n[[study]]\ncase = 3\nforbid = [7]\n[[study]]\nname = "b"\ncase = 2\n'
    )
    done = cli("batch", "studies.toml", "nowhere", "case57", *HERE)
    assert [row.get("count") for row in done.json] == [None, 3, None, 17]
    assert "bus 8" in done.json[0]["error"] and done.status == 2
    assert len(cli("runs", "--json").json) == 2


def test_a_batch_finds_what_solve_finds(cli):
    search = ("--method", "firefly", "--starts", 3, "--seed", 5, "--no-store", *HERE)
    [row] = cli("batch", "case118", "--case", 2, *search).json
    assert row["pmus"] == cli("solve", "case118", "--case", 2, *search).json["pmus"]


def test_a_failure_names_flags(cli):
    arguments = ("batch", "case14", "--budget", 2, "--method", "firefly", "--no-store")
    assert "--budget cannot be combined" in cli(*arguments, *HERE).json[0]["error"]
    assert "Set --method to auto" in cli(*arguments).err


def test_a_batch_that_cannot_be_stored_is_printed_and_rescued(cli):
    Path("pmuplace.db").write_text("Not a store")
    done = cli("batch", "case14", "--case", "1,2", *HERE)
    assert (done.status, [row["count"] for row in done.json]) == (3, [4, 3])
    for row in done.json:
        assert f"pmuplace import pmuplace-rescue-{row['run']}.json" in row["error"]

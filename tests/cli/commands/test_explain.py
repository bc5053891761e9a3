"""pmuplace explain, as a planner types it."""

from tests.report import runs


def test_explain_reads_the_latest_run_unless_given_one(stored):
    assert "ZIB 7 gives bus 8." in stored("explain", 8).out
    assert stored("explain", "latest", 8) == stored("explain", 8)
    assert "by the PMU at 7" in stored("explain", "r2", 8).out


def test_explain_gives_json(stored):
    assert (
        stored("explain", 8, "--json").json.items()
        >= {
            "bus": "8",
            "observed_via": "ziir",
            "path": ["9", "7", "8"],
            "equations": [{"depth": 2, "kind": "zib", "at": "7", "gives": "8"}],
            "darkened_by_pmus": ["9"],
            "darkened_by_branches": ["7–8", "7–9"],
        }.items()
    )
    assert stored("explain", 9, "--json").json["dark_without"] == {"9": ["7", "8", "9", "10", "14"]}


def test_names_cannot_steer_the_terminal(stored):
    assert "\\x1b[2J" in stored("explain", "hostile", runs.HOSTILE[4]).out
    assert "[bold]" in stored("explain", "hostile", runs.HOSTILE[3]).out

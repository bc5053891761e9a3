import json
from dataclasses import replace
from pathlib import Path

import pytest

from pmuplace.graphdb import open_store
from pmuplace.model.grid import Provenance
from tests.graphdb.samples import case, grid_of, run_on, with_zibs, without_zibs
from tests.report import runs


@pytest.fixture(scope="module")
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


def test_compare_shows_what_the_extra_pmu_buys(stored):
    lines = [" ".join(line.split()) for line in stored("compare", "r2", "latest").out.splitlines()]
    assert {
        "Run r2 r1",
        "Study Case 1 Case 2",
        "PMUs 4 3",
        "Proven best no yes",
        "SORI 19 15",
        "ZIUR 0% 100%",
        "Max ZIOD 0 2",
        "Worst PMU loss 4 dark 5 dark",
        "Buses with a PMU in every run (3): 2, 6, 9.",
    } <= set(lines)


def test_compare_gives_json(stored):
    document = stored("compare", "r2", "r1", "--json").json
    assert document["common_pmus"] == ["2", "6", "9"]
    assert [(run["count"], run["optimal"]) for run in document["runs"]] == [(4, False), (3, True)]
    assert document["runs"][1]["worst_pmu"] == {"pmu": "9", "dark": ["7", "8", "9", "10", "14"]}


def test_compare_warns_of_different_grids_and_shows_every_run(stored):
    out = stored("compare", "r1", "r2", "r1", "r2", "hostile").out
    assert "different grids" in out
    assert "hostile" in out


def test_output_for_3000_buses_fits_a_screen(stored):
    for arguments in (("compare", "large", "large"), ("explain", "large", 1003)):
        outcome = stored(*arguments)
        assert outcome.status == 0
        assert len(outcome.out.splitlines()) <= 24


def test_names_cannot_steer_the_terminal(stored):
    assert "\\x1b[2J" in stored("explain", "hostile", runs.HOSTILE[4]).out
    assert "[bold]" in stored("explain", "hostile", runs.HOSTILE[3]).out


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (["plot", "-o", "a.PNG"], b"\x89PNG"),
        (["plot", "r2", "--kind", "convergence", "-o", "a.pdf"], b"%PDF"),
        (["report", "-o", "a.html"], b"<!doctype html>"),
        (["report", "-o", "a.csv"], b"bus,name,substation,base_kv,zero_injection,"),
        (["report", "--table", "pmus", "-o", "a.csv"], b"bus,name,substation,base_kv,unit,"),
        (["report", "-o", "a.graphml"], b"<?xml"),
    ],
)
def test_the_suffix_chooses_the_format(stored, arguments, start):
    assert stored(*arguments) == (0, "", f"Wrote {arguments[-1]}.\n")
    assert Path(arguments[-1]).read_bytes().startswith(start)


def test_geojson_of_drawing_coordinates_says_that_they_are_not_on_the_globe(stored):
    assert "not longitude and latitude" in stored("report", "hostile", "-o", "a.geojson").err
    assert json.loads(Path("a.geojson").read_text())["geographic"] is False


def test_an_export_never_replaces_the_grids_own_file(stored, store_path):
    source = store_path.parent / "grid.csv"
    source.write_text("from,to")
    assert "the grid was read from" in stored("report", "hostile", "-o", source).err
    assert source.read_text() == "from,to"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["explain", "99"], "has no bus 99"),
        (["explain", "nope", "8"], "has no run nope"),
        (["explain", "r1", "8", "9"], "one run and one bus"),
        (["compare", "r1"], "two runs or more"),
        (["plot", "-o", "a.jpg"], ".png, .svg, .pdf"),
        (["plot", "nope", "-o", "a.png"], "has no run nope"),
        (["plot", "-o", "missing/a.png"], "there is no folder"),
        (["report", "-o", "report"], ".html, .csv, .graphml, .geojson"),
        (["report", "-o", "a.geojson"], "no bus coordinates"),
        (["report", "-o", "a.html", "--table", "pmus"], "the page holds both"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(stored, arguments, said):
    outcome = stored(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err
    assert list(Path().iterdir()) == []


def test_a_solved_plan_is_reported_as_the_solver_left_it(cli):
    """The solver's bounds and phases mean what the reports take them to mean."""
    search = ("case14", "--case", 2, "--existing", 2, "--workers", 1, "--json")
    phased = cli("solve", *search, "--phases", "1,1").json
    assert "New, in phase 1." in cli("explain", phased["phases"][0]["pmus"][0]).out
    cli("solve", *search, "--budget", 1)
    out = " ".join(cli("compare", phased["run"], "latest").out.split())
    assert "Buses observed 14 of 14 10 of 14 PMUs 3 (2 new) 2 (1 new)" in out
    assert "Proven best yes yes" in out

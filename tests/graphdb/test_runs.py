"""Runs in both stores."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from pmuplace.errors import InputError
from pmuplace.graphdb import runs as stored_runs
from pmuplace.model.study import Study
from tests.graphdb.samples import (
    assert_whole,
    case,
    changed_case14,
    expected_on_buses,
    look,
    run_on,
    shown_on_buses,
    with_factors,
    with_zibs,
    without_zibs,
)


def test_the_buses_follow_the_latest_run_as_runs_come_and_go(store):
    """Each run comes back whole, and a dark bus loses the depth that an earlier run gave it."""
    first, second = with_zibs("z"), run_on(case("case14"), [2], "a", Study(budget=1))
    store.add_grid(case("case14"))
    store.add_run(first)
    store.add_run(second)
    assert (store.run("z"), store.run()) == (first, second)
    assert [row.run for row in store.runs("case14")] == ["z", "a"]
    assert shown_on_buses(store) == expected_on_buses(second)
    assert shown_on_buses(store)["8"] == (False, 0, "none", None)
    assert store.delete_run("latest").run == "a"
    assert shown_on_buses(store)["8"] == (False, 0, "ziir", 2)
    store.delete_run("z")
    assert_whole(store)
    with pytest.raises(InputError, match="no run of grid case14 yet"):
        store.run(grid="case14")


def test_a_checkpoint_is_rewritten_in_place(store):
    """With a new placement or only a new bound, one id stays one run and becomes the latest."""
    grid = case("case14")
    store.add_run(without_zibs("long", stopped="checkpoint"), grid)
    store.add_run(with_zibs("long", stopped="checkpoint", lower_bound=2, gap=0.5))
    store.add_run(without_zibs("other"))
    final = with_zibs("long", stopped="proven", lower_bound=3, optimal=True, starts=2**40)
    store.add_run(final)
    assert [row.run for row in store.runs()] == ["other", "long"]
    assert store.run() == final
    node = store.query("MATCH (r:Run {id: $run}) RETURN r")[0]["r"]
    assert (node["lower_bound"], node["optimal"], node["num_starts"]) == (3, True, 2**40)
    assert "gap" not in node
    assert_whole(store)


def test_a_checkpoint_that_comes_after_the_final_state_is_ignored(store):
    store.add_run(with_zibs(), case("case14"))
    store.add_run(without_zibs("r1", stopped="checkpoint"))
    assert store.run() == with_zibs()


def test_error_factors_are_written_back_and_follow_the_latest_run(store):
    """The second run differs in nothing but its factors."""
    store.add_run(with_factors(with_zibs(), {"8": 1e7, "3": 2.5, "1": None}), case("case14"))
    noisiest = store.query("noisiest", params={"limit": 3})
    assert [(r["bus"], r["error_factor"]) for r in noisiest] == [("8", 1e7), ("3", 2.5), ("2", 1)]
    store.add_run(with_factors(with_zibs("r2"), {"8": 4.0}))
    shown = "MATCH (b:Bus {id: '8'}) RETURN b.error_factor AS factor"
    assert look(store, shown) == [{"factor": 4.0}]
    worst = "MATCH (r:Run) RETURN r.max_error_factor AS factor ORDER BY factor"
    assert look(store, worst) == [{"factor": 4.0}, {"factor": 1e7}]
    for run in ("r2", "r1"):
        store.delete_run(run)
    assert look(store, shown) == [{"factor": None}]


def test_a_run_outlives_a_grid_replaced_during_its_search(store):
    """The old version had no runs and is gone; it comes back beside the new one."""
    old = case("case14")
    store.add_grid(changed_case14())
    with pytest.raises(InputError, match="does not have the version"):
        store.add_run(with_zibs())
    with pytest.raises(InputError, match="not made on this version"):
        store.add_run(with_zibs(), changed_case14())
    assert store.add_run(with_zibs(), old) == f"case14@{old.fingerprint[:8]}"
    assert store.grid("case14") == changed_case14()
    assert_whole(store)


def test_a_run_joins_its_own_name_among_equal_grids(store):
    """One content under two names is two grids, and an id cannot move between them."""
    twin = replace(case("case14"), name="a twin")
    store.add_grid(twin)
    store.add_grid(case("case14"))
    assert store.add_run(with_zibs()) == "case14"
    with pytest.raises(InputError, match="already has a run r1"):
        store.add_run(run_on(twin, [2, 6, 9]))
    with pytest.raises(InputError, match="of grid case14, not a twin"):
        store.run("r1", grid="a twin")


def test_devices_that_share_a_bus_are_each_placed(store):
    """Under a channel limit a bus may hold two devices, of which one was there before."""
    study = Study(channels=2, existing=["2"])
    store.add_run(run_on(case("case14"), ["2:1+3", "2:4+5"], study=study), case("case14"))
    assert [(r["bus"], r["existing"]) for r in store.query("pmus")] == [("2", True), ("2", False)]


def test_a_failure_late_in_a_write_undoes_all_of_it(store, monkeypatch):
    """A Ctrl-C after a checkpoint was deleted and its successor loaded leaves the checkpoint."""
    checkpoint = without_zibs("r1", stopped="checkpoint")
    store.add_run(checkpoint, case("case14"))

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(stored_runs, "show_latest", interrupt)
    for result, grid in ((with_zibs(), None), (run_on(case("case9"), [4], "r9"), case("case9"))):
        with pytest.raises(KeyboardInterrupt):
            store.add_run(result, grid)
    assert (store.run(), len(store.grids())) == (checkpoint, 1)
    assert_whole(store)


@pytest.mark.slow
def test_threads_share_one_store(store):
    """Four threads race to create the store, add one grid and write a run each."""

    def solve(number):
        store.add_grid(case("case14"))
        grid = store.snapshot("case14").grid
        store.add_run(run_on(grid, [2, 6, 9, 10 + number % 5], f"r{number}"), grid)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(solve, range(4)))
    assert [(row.name, row.runs) for row in store.grids()] == [("case14", 4)]
    assert_whole(store)

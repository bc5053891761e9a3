"""The checker on several cases, required readings, fixed wirings and site costs."""

import random
from dataclasses import replace

import pytest

from pmuplace import InfeasibleError, InputError, Study, solve, verify
from pmuplace.model.grid import Grid
from tests.random_studies import MODELS, OUTAGES, grid_of, random_case, random_grid

PATH = grid_of([(1, 2), (2, 3), (3, 4), (4, 5)], name="summer")


def renamed(grid, name, **buses):
    """``b3=("30", "3")`` gives bus 3 the id 30, with 3 joined into it."""
    ids = (buses.get(f"b{bus.id}", (bus.id,)) for bus in grid.buses)
    changed = (b._replace(id=i[0], aliases=i[1:]) for b, i in zip(grid.buses, ids, strict=True))
    return Grid(name, tuple(changed), grid.branches)


@pytest.mark.parametrize("seed", range(60))
def test_each_case_is_judged_as_it_would_be_alone(seed):
    rng = random.Random(seed)
    first = random_grid(rng, 5, 9)
    grids = [first, *(random_case(rng, first, name) for name in "ab")]
    study = Study(zib_model=rng.choice(MODELS), outage=rng.choice(OUTAGES))
    joined = {i for g in grids for bus in g.buses if bus.aliases for i in (bus.id, *bus.aliases)}
    ids = sorted({g.buses[bus].id for g in grids for bus in g.real_buses} - joined)
    pmus = rng.sample(ids, rng.randint(len(ids) // 2, len(ids)))
    alone = [verify(g, [bus for bus in pmus if bus in g.positions], study) for g in grids]
    verdict = verify(first, pmus, replace(study, also=grids[1:]))
    assert [(c.unobserved, c.at_risk, c.sori) for c in verdict.cases] == [
        (v.unobserved, v.at_risk, v.sori) for v in alone
    ]
    assert verdict.valid == all(v.valid for v in alone)
    assert (verdict.boi, verdict.count) == (alone[0].boi, len(pmus))
    assert set(verdict.unobserved) == {bus for v in alone for bus in v.unobserved}


def test_a_bus_matches_through_the_ids_joined_into_it():
    first, other = renamed(PATH, "a", b2=("20", "2")), renamed(PATH, "b", b4=("40", "4"))
    assert verify(first, ["20", "40"], Study(also=[other])).valid
    assert solve(first, Study(also=[other], forbid=[1, 3, 5]), workers=1).pmus == ("20", "4")


def test_buses_that_one_case_joins_and_another_splits_are_two_sites():
    split = grid_of([(1, 2), (2, 3), (6, 4), (6, 5)], name="split")
    joined = renamed(grid_of([(1, 2), (2, 3), (2, 4), (2, 5)]), "joined", b2=("2", "6"))
    study = Study(also=[split])
    assert verify(joined, [2], study).cases[1].unobserved == ("4", "5", "6")
    assert solve(joined, study, workers=1).pmus == ("2", "6")


def test_a_bus_of_one_case_is_needed_and_of_use_there_alone():
    later = grid_of([(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7)], name="later")
    verdict = verify(PATH, [2, 6], Study(also=[later]))
    assert [case.unobserved for case in verdict.cases] == [("4", "5"), ("4",)]
    assert verdict.observed == 5
    with pytest.raises(InfeasibleError, match=r"in later bus 7 cannot be observed\. Site 6, 7 is"):
        solve(PATH, Study(also=[later], forbid=[6, 7]), workers=1)
    with pytest.raises(InputError, match="has no bus 8"):
        verify(PATH, [8], Study(also=[later]))


def test_a_channel_or_a_meter_does_not_move_to_a_parallel_circuit():
    both = grid_of([(1, 2), (1, 2)], name="both")
    second = replace(both, name="second", branches=both.branches[1:])
    study = Study(also=[second], channels=1)
    notices = []
    assert not verify(both, ["1:2"], study, notify=notices.append).valid
    assert notices[0].startswith("Some cases lack one of the parallel circuits 1-2.")
    assert solve(both, study, workers=1).verdict.units[0].branches[0].circuit == "2"
    metered = Study(also=[second], existing=["1:voltage"], flow_meters=[(1, 2)])
    assert [case.valid for case in verify(both, [], metered).cases] == [True, False]


def test_cases_that_share_few_ids_are_refused():
    with pytest.raises(InputError, match="shares few bus ids with summer: 1 of its 3 buses"):
        verify(PATH, [2], Study(also=[grid_of([(5, 6), (6, 7)])]))


@pytest.mark.parametrize(
    ("row", "pmus", "met_by"),
    [
        (("voltage", 3), ["2:1+3", "4:5"], ()),
        (("voltage", 2), ["2:1+3", "4:5"], ("2",)),
        (("current", 3, 2), ["2:1+3", "4:5"], ("2",)),
        (("current", 3, 2, None, 3), ["2:1+3", "4:5"], ()),
        (("current", 3, 4), ["2:1+3", "4:5"], ()),
        (("current", 3, 4), ["2:1", "3:4", "4:3+5"], ("3", "4")),
    ],
)
def test_a_required_reading_is_taken_directly(row, pmus, met_by):
    verdict = verify(PATH, pmus, Study(channels=2, measure=[row]))
    assert verdict.observable and verdict.valid == bool(met_by)
    assert verdict.requirements[0].met_by == met_by


def test_a_required_parallel_circuit_is_wired():
    grid = grid_of([(1, 2)] * 3)
    [unit] = solve(grid, Study(channels=1, measure=[("current", 1, 2, 3)]), workers=1).verdict.units
    assert unit.branches[0].circuit == "3"


def test_readings_that_cannot_be_had_are_named():
    with pytest.raises(InfeasibleError, match=r"the voltage at 3 cannot be read\. Site 3 is"):
        solve(PATH, Study(measure=[("voltage", 3)], forbid=[3]), workers=1)
    with pytest.raises(InfeasibleError, match=r"readings .* need 2, over the budget of 1"):
        solve(PATH, Study(measure=[("voltage", 1), ("voltage", 3)], budget=1), workers=1)


def test_an_existing_unit_keeps_its_wiring():
    study = Study(existing=["2:1", "4:voltage"])
    assert (
        verify(PATH, [], study).unobserved == verify(PATH, [2, 4], study).unobserved == ("3", "5")
    )
    assert verify(PATH, [4, 4], study).valid
    result = solve(PATH, study, workers=1)
    assert (result.pmus, result.verdict.new_pmus) == (("2", "4", "4"), ("4",))
    assert verify(PATH, result.pmus, study) == result.verdict
    assert verify(PATH, ["4:5"], Study(existing=["2:1+3"], channels=1)).valid
    with pytest.raises(InputError, match="cannot be combined with `by_substation`"):
        verify(PATH, [], replace(study, by_substation=True))


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 3 * 10 + 2 * 100),
        ({"existing": [3]}, 3 * 10 + 100),
        ({"existing": [4]}, 2 * 10 + 100),
        ({"site_costs": {1: 7, 3: 40}}, 3 * 10 + 40 + 100),
        ({"by_substation": True}, 2 * 10 + 2 * 100),
    ],
)
def test_a_substation_is_opened_once_and_not_if_it_has_a_unit(options, cost):
    shared = {1: "West", 2: "West", 3: "West"}
    study = Study(default_cost=10, site_cost=100, substations=shared, **options)
    assert verify(PATH, [1, 2, 4], study).cost == cost

"""Verdicts and scores on the paper's placements and on grids small enough to work by hand."""

from dataclasses import replace

import pytest

from pmuplace import InputError, Study, solve, verify
from tests.random_studies import grid_of
from tests.references import case, rows


@pytest.mark.parametrize("entry", rows("paper_placements.json"))
def test_the_papers_placements(entry):
    study = Study.case(entry["case"], zibs=entry["zibs"])
    verdict = verify(case(entry["grid"]), entry["pmus"], study)
    assert (verdict.valid, verdict.sori) == (entry["valid"], entry["sori"])
    assert len(verdict.unobserved) == entry["unobserved_count"]
    for key in ("unobserved", "critical_pmus"):
        assert entry[key] is None or set(getattr(verdict, key)) == set(map(str, entry[key]))


def test_table_10_for_case57():
    pmus = [1, 3, 6, 9, 10, 12, 13, 15, 18, 20, 25, 27, 29, 31, 32, 33, 38, 41, 49, 51, 53, 54, 56]
    assert verify(case("case57"), pmus, Study.case(4)).ziir_only_non_zib == ("23", "35", "47")


def test_scores_of_case14():
    verdict = verify(case("case14"), [2, 6, 9], Study.case(2))
    assert (verdict.sori, verdict.boi["4"], verdict.boi["8"], verdict.ziur) == (15, 2, 0, 1)
    assert [verdict.observed_via[bus] for bus in "218"] == ["pmu", "neighbour", "ziir"]
    assert (verdict.max_ziod, verdict.deepest_path[1:]) == (2, ("7", "8"))
    assert verdict.branch_measurements == {"direct": 12, "pseudo": 7, "virtual": 1, "unmeasured": 0}
    assert verdict.numerically_observable


def test_depths_along_a_chain():
    chain = grid_of([(i, i + 1) for i in range(6)], zibs=[1, 2])
    verdict = verify(chain, [0], Study.case(2))
    assert list(verdict.depth.values()) == [0, 1, 2, 3, None, None, None]
    assert verdict.dark_depth == {"4": 1, "5": 2, "6": 3}
    assert verdict.numerically_observable is None


def test_each_broken_constraint_is_named():
    study = Study.case(2, forbid=[2], require=[3], redundancy={6: 2}, max_depth=1)
    verdict = verify(case("case14"), [2, 6, 9], study)
    assert not verdict.valid
    assert [sentence.split(": ")[1] for sentence in verdict.violations] == [
        "2.",
        "3.",
        "6 (1 of 2).",
        "8.",
    ]


def test_a_device_measures_only_its_wired_branches():
    verdict = verify(case("case14"), ["2:1+3", "2:4"], Study(channels=2))
    assert {bus: n for bus, n in verdict.boi.items() if n} == {"1": 1, "2": 2, "3": 1, "4": 1}
    with pytest.raises(InputError, match="Say which are wired"):
        verify(case("case14"), [2], Study(channels=2))


def twins():
    """ZIBs 1 and 2 each join buses 3 and 4 by equal lines, so their equations say the same."""
    return grid_of([(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4)], zibs=[1, 2], r=0.0, x=0.1)


def test_a_matching_that_the_numbers_do_not_bear_out_is_invalid():
    grid, study = twins(), Study(zib_model="joint")
    verdict = verify(grid, [0], study)
    assert (verdict.valid, verdict.unobserved, verdict.rank_deficient) == (False, (), ("3", "4"))
    unequal = replace(grid, branches=(*grid.branches[:-1], grid.branches[-1]._replace(x=0.2)))
    assert verify(unequal, [0], study).numerically_observable


@pytest.mark.slow
@pytest.mark.parametrize("how", [{}, {"method": "firefly"}, {"time_limit": 1e-6}])
def test_a_rank_deficient_placement_is_never_returned(how):
    """Bus 0 alone would do by topology, and is the cheapest site."""
    study = Study(zib_model="joint", costs={0: 1}, default_cost=5, require=[0])
    result = solve(twins(), study, workers=1, alternatives=3, **how)
    assert result.cost == 6 and result.verdict.numerically_observable
    assert all(step.best >= 6 for step in result.history)


@pytest.mark.slow
def test_a_budget_does_not_count_what_the_numbers_leave_open():
    study = Study(zib_model="joint", require=[0], budget=1)
    result = solve(twins(), study, workers=1)
    assert (result.verdict.observed, result.observed_bound) == (3, 3)


@pytest.mark.slow
def test_all_alternatives_on_case39_have_full_rank():
    study = Study(zib_model="joint")
    result = solve(case("case39"), study, alternatives=30, workers=1)
    assert result.count == 9 and len(result.alternatives) == 30
    assert all(verify(case("case39"), a.pmus, study).valid for a in result.alternatives)


def test_an_equivalent_branch_carries_no_sighting_and_spoils_the_balances_at_its_ends():
    line = grid_of([(0, 1), (1, 2), (2, 3)], zibs=[1, 2], r=0.0, x=0.1)
    assert verify(line, [0], Study.case(2)).valid
    reduced = replace(line, equivalent_branches=frozenset([1]))
    for pmu in (0, 1):
        verdict = verify(reduced, [pmu], Study.case(2))
        assert verdict.unobserved == ("2", "3")
        assert verdict.branch_measurements["direct"] == 1


def test_an_equivalent_bus_holds_no_pmu_and_counts_in_no_score():
    grid = replace(grid_of([(0, 1), (1, 2)], r=0.0, x=0.1), equivalent_buses=frozenset([2]))
    for pmu in (0, 1):
        verdict = verify(grid, [pmu])
        assert (verdict.valid, verdict.observed, verdict.sori) == (True, 2, 2)
        assert list(verdict.boi) == list(verdict.error_factor) == ["0", "1"]
    with pytest.raises(InputError, match="equivalent"):
        verify(grid, [2])

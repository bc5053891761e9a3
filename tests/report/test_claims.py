from dataclasses import replace

import pytest

from pmuplace.model.study import Study
from pmuplace.report import claims
from tests.report import runs


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (runs.on_case14, "3 PMUs observe all 14 buses"),
        (runs.on_a_budget, "2 PMUs observe 11 of 14 buses"),
        (runs.above_100_kv, "1 PMU observes all 2 buses at or above 100 kV"),
        (runs.by_substation, "1 substation unit observes all 4 buses"),
        (runs.with_a_star_point, "2 PMUs observe all 4 buses"),
        (runs.in_two_cases, "2 PMUs observe all 6 buses across 2 cases"),
        (runs.rank_deficient, "Study not met: 1 PMU observes 3 of 5 buses"),
        (
            lambda: runs.on_case14(study=Study.case(4, budget=3)),
            "3 PMUs observe 2 of 14 buses, even after losing any one PMU",
        ),
        (
            lambda: runs.on_case14(study=Study.case(2, forbid=[9])),
            "Study not met: 3 PMUs observe all 14 buses",
        ),
    ],
)
def test_the_headline_claims_no_more_than_the_checker_found(run, said):
    assert claims.coverage(run()) == said


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"optimal": True}, "This is proven to be the fewest PMUs that meet the study."),
        ({}, "The count is not proven least, and no lower bound is known."),
        (
            {"lower_bound": 2, "gap": 1 / 3},
            "The count is not proven least: the lower bound is 2, a gap of 33.3%.",
        ),
        (
            {"study": Study.case(2, default_cost=1e6), "lower_bound": 2_999_999.5, "gap": 1e-7},
            "The cost, 3,000,000, is not proven least: the lower bound is 2,999,999.5, "
            "a gap under 0.1%.",
        ),
        (
            {"study": Study.case(2, default_cost=5), "optimal": True},
            "The cost, 15, is proven least.",
        ),
        (
            {"study": Study(), "optimal": True},
            "This placement fails the check, so nothing is proven of it.",
        ),
    ],
)
def test_only_a_proof_is_called_one(changes, said):
    assert claims.proof(runs.on_case14(**changes).result) == said


def test_a_budget_run_is_judged_by_what_it_observes_and_never_called_fewest():
    assert claims.proof(runs.on_a_budget(observed_bound=11).result) == (
        "This is proven to be the most that a budget of 2 new PMUs can observe."
    )
    open_ended = runs.on_a_budget(observed_bound=12, optimal=True).result
    assert not claims.is_proven(open_ended)
    assert claims.proof(open_ended).endswith("the upper bound is 12.")


def test_cautions_name_dark_buses_and_an_unfinished_search():
    assert claims.cautions(runs.on_a_budget(stopped="interrupted")) == [
        "Dark (3 buses): 1, 2, 3.",
        "The search was interrupted.",
    ]
    assert (
        claims.cautions(runs.above_100_kv())[0] == "Dark, but outside the study's scope: 2 buses."
    )
    assert claims.cautions(runs.on_case14(optimal=True, stopped="proven")) == []


@pytest.mark.parametrize(
    "option",
    [
        {"zib_model": "joint"},
        {"outage": "line"},
        {"zibs": [7]},
        {"existing": [2]},
        {"require": [2]},
        {"forbid": [1]},
        {"costs": {2: 3}},
        {"default_cost": 0},
        {"weights": {2: 3}},
        {"redundancy": {4: 2}},
        {"by_substation": True, "substations": {2: "A"}},
        {"channels": 4},
        {"flow_meters": [(1, 2)]},
        {"injection_meters": [3]},
        {"max_depth": 2},
        {"budget": 0},
    ],
    ids=lambda option: next(iter(option)),
)
def test_every_option_shows_among_the_assumptions(option):
    """Two studies that differ must not read alike, on the page or under a figure."""
    plain, changed = (
        runs.on_case14(),
        runs.on_case14(study=Study(**{"zib_model": "rules"} | option)),
    )
    assert claims.assumptions(changed) != claims.assumptions(plain)
    assert claims.describe_briefly(changed.study) != claims.describe_briefly(plain.study)


def test_the_notes_are_the_runs_own_and_name_flags():
    run = runs.on_case14(notices=("Set `zibs` to firm.",))
    assert ("Note", "Set --zibs to firm.") in claims.assumptions(run)


def test_a_run_without_notices_has_those_of_its_grid():
    grid = runs.on_case14().grid
    noted = replace(grid, provenance=replace(grid.provenance, notices=("A bus is left out.",)))
    run = runs.analysed(noted, [2, 6, 9], notices=())
    assert ("Note", "A bus is left out.") in claims.assumptions(run)


def test_a_limit_on_errors_is_part_of_the_claim():
    run = runs.over_the_error_limit()
    assert claims.coverage(run) == "1 PMU observes 3 of 4 buses within an error factor of 10"
    cautions = " ".join(claims.cautions(run))
    assert "over the limit on errors (1 bus): 4." in cautions and "--max-error" not in cautions


def test_firm_zibs_and_equivalents_are_described():
    run = runs.on_case14(study=Study.case(2, zibs="firm"), switched_off_zibs=())
    assert "firm ZIBs" in claims.option_names(run.study)
    assert "is switched on" in dict(claims.assumptions(run))["Zero injection"]
    assert "Equivalents (1 more bus" in dict(claims.assumptions(runs.with_equivalents()))["Grid"]


def test_a_run_from_before_the_rank_check_after_outages_is_not_taken_on_trust():
    run = runs.on_case14([2, 4, 5, 6, 9, 10, 13], Study.case(4))
    assert claims.release_warning(run) == claims.release_warning(runs.with_meters()) == []
    old = runs.on_case14(study=run.study, verdict=replace(run.verdict, error_factor=None))
    assert "did not check the rank of the equations after outages" in claims.cautions(old)[0]

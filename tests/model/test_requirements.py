"""Required readings as a study states them, and the rules that generate them."""

from dataclasses import replace

import pytest

from pmuplace import InputError, Study, solve, verify
from pmuplace.model.grid import Equipment
from pmuplace.model.problem import Problem
from tests.random_studies import grid_of

BARE = grid_of([(1, 2), (2, 3), (2, 3), (3, 4)])
GRID = replace(
    BARE,
    buses=tuple(
        b._replace(base_kv=v) for b, v in zip(BARE.buses, (400, 345, 110, 20), strict=True)
    ),
    equipment=Equipment(
        capacities={"1": 500.0, "4": 499.0},
        areas={"1": "N", "2": "N", "3": "S", "4": "S"},
        dc_terminals=("3",),
    ),
)
RULES = {
    "min_kv": (345, ["voltage at 1", "voltage at 2"]),
    "min_plant_mw": (500, ["voltage at 1"]),
    "dc_terminals": (True, ["voltage at 3"]),
    "tie_lines": (True, ["current on 2-3", "current on 2-3 (circuit 2)"]),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_generates_rows_or_is_refused(rule):
    value, rows = RULES[rule]
    study = Study(measure_rules={rule: value})
    assert [str(each.requirement) for each in verify(GRID, [], study).requirements] == rows
    for first, also in ((BARE, []), (GRID, [BARE])):
        with pytest.raises(InputError, match=f"so the rule {rule} cannot apply"):
            verify(first, [], replace(study, also=also))


def test_a_plant_with_no_rating_is_measured_with_a_notice():
    grid = replace(GRID, equipment=Equipment(capacities={"1": 10.0, "4": None}))
    problem = Problem.of(grid, Study(measure_rules={"min_plant_mw": 500}))
    assert [row.bus for row in problem.study.measure] == ["4"]
    assert "measured too: bus 4" in problem.notices[0]


def test_a_run_keeps_the_rows_and_resumes_only_with_the_same():
    study = Study(measure_rules={"min_kv": 400, "min_plant_mw": 500})
    result = solve(GRID, study, workers=1)
    [row] = result.study.measure
    assert row.reason == "bus of 400 kV (at least 400); plant of 500 MW (at least 500)"
    changed = replace(GRID, equipment=Equipment(capacities={"4": 900.0}))
    assert verify(changed, result.pmus, result.study) == result.verdict
    assert solve(GRID, study, resume=result, workers=1).optimal
    with pytest.raises(InputError, match="had another study"):
        solve(changed, study, resume=result, workers=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": [("power", 1)]}, "one of voltage, current"),
        ({"measure": [("current", 1)]}, "needs the bus it flows to"),
        ({"measure": [("voltage", 1, 2)]}, "names a branch"),
        ({"measure": [("current", 1, 2, None, 3)]}, "only at 1 or 2"),
        ({"measure": [{"type": "voltage", "node": 1}]}, "has a type, a bus"),
        ({"measure_rules": {"min_mw": 5}}, "has no rule 'min_mw'"),
        ({"measure_rules": {"tie_lines": 1}}, "true or false"),
        ({"measure_rules": {"min_kv": True}}, "a number of 0 or more"),
        ({"also": ["case14"]}, "must be a Grid"),
        ({"also": [{"name": "x", "content": "AAAA"}]}, "copy of grid x in `also` is damaged"),
        ({"site_cost": -1}, "a number of 0 or more"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Study(**options)

"""The checker against the definitions, applied afresh and in full after every outage."""

import numpy as np
import pytest

from pmuplace import Study, verify
from tests.random_studies import seeded


def equations_of(grid, study, branches):
    """Each equation as its centre, or None for a flow meter, and its buses."""
    centres = set(study.injection_meters)
    if study.zib_model != "none":
        centres |= {bus.id for bus in grid.buses if bus.zero_injection}
    around = {c: {bus for b in branches if c in b[:2] for bus in b[:2]} for c in sorted(centres)}
    balances = [(centre, buses) for centre, buses in around.items() if buses]
    return balances + [(None, set(b[:2])) for b in branches if b in study.flow_meters]


def by_rules(known, equations, model):
    found = set()
    own = {centre: buses for centre, buses in equations if centre}
    for centre, buses in equations:
        if len(buses - known) == 1 and (centre is None or centre in known):
            found |= buses
        if model != "strict" and centre and centre not in known:
            group = {centre}
            for _ in range(len(own) + 1):
                group |= {bus for z in group & own.keys() for bus in own[z] - known}
            if group <= own.keys() and any(own[z] & known for z in group):
                found |= group
    return found


def by_algebra(known, equations, ids):
    """With random coefficients that sum to zero, a bus is known if no null vector moves it."""
    rng = np.random.default_rng(0)
    rows = [[float(bus == k) for bus in ids] for k in known] + [[0.0] * len(ids)]
    for _, buses in equations:
        values = rng.normal(size=len(buses))
        coefficient = dict(zip(sorted(buses), values - values.mean(), strict=True))
        rows.append([coefficient.get(bus, 0.0) for bus in ids])
    _, values, directions = np.linalg.svd(rows)
    moves = np.linalg.norm(directions[(values > 1e-9).sum() :], axis=0)
    return {bus for bus, move in zip(ids, moves, strict=True) if move < 1e-7}


def observed(grid, study, pmus, branches):
    known = set(pmus) | {bus for b in branches if set(b[:2]) & set(pmus) for bus in b[:2]}
    equations = equations_of(grid, study, branches)
    if study.zib_model == "joint":
        return by_algebra(known, equations, [bus.id for bus in grid.buses])
    for _ in range(study.max_depth - 1 if study.max_depth else len(grid.buses)):
        known = known | by_rules(known, equations, study.zib_model)
    return known


@pytest.mark.parametrize("block", range(10))
def test_verdicts_follow_the_definitions(block):
    """Dark buses, critical PMUs and critical branches of random placements."""
    for seed in range(100 * block, 100 * block + 100):
        rng, grid, options = seeded(seed, 4, 14)
        study = Study(**options | {"by_substation": False, "existing": ()})
        real = [bus for bus in grid.buses if not bus.star_point]
        scope = {bus.id for bus in real if bus.base_kv >= (study.min_kv or 0)}
        pmus = [bus.id for bus in real if rng.random() < 0.3]
        ends = [
            (grid.buses[b.source].id, grid.buses[b.target].id, b.circuit) for b in grid.branches
        ]
        known = observed(grid, study, pmus, ends) & scope
        verdict = verify(grid, pmus, study)
        assert set(verdict.unobserved) == scope - known, seed
        by_pmu = {p: known - observed(grid, study, set(pmus) - {p}, ends) for p in pmus}
        by_line = {k: known - observed(grid, study, pmus, set(ends) - {k}) for k in ends}
        by_pmu, by_line = by_pmu if study.loses_pmu else {}, by_line if study.loses_line else {}
        assert set(verdict.critical_pmus) == {p for p, lost in by_pmu.items() if lost}, seed
        assert set(verdict.critical_branches) == {k for k, lost in by_line.items() if lost}, seed
        assert set(verdict.at_risk) == set().union(*by_pmu.values(), *by_line.values()), seed

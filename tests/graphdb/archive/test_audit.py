"""Runs that were judged on another machine, or by an older checker."""

from dataclasses import fields, replace

import pytest

from pmuplace.graphdb.archive.audit import audited_run
from pmuplace.model.grid import Branch, Bus, Grid
from pmuplace.model.study import Study
from pmuplace.model.verdict import Verdict
from tests.graphdb.samples import case, run_on, with_zibs

NEWER_FIELDS = {f.name: f.default for f in fields(Verdict) if f.default in (None, ())}


def changed(result, **verdict):
    return replace(result, verdict=replace(result.verdict, **verdict))


def test_a_run_without_the_newer_fields_is_accepted_as_it_is():
    old = changed(with_zibs(), **NEWER_FIELDS)
    assert audited_run(case("case14"), old) == old


def test_error_factors_may_differ_by_rounding_but_no_more():
    def scaled(by):
        verdict = with_zibs().verdict
        factors = {bus: factor * by for bus, factor in verdict.error_factor.items()}
        return changed(with_zibs(), error_factor=factors, max_error_factor=max(factors.values()))

    assert audited_run(case("case14"), scaled(1.001)) == scaled(1.001)
    with pytest.raises(ValueError, match="does not confirm the field error_factor"):
        audited_run(case("case14"), scaled(0.5))


def twins(x):
    """Without line 4-5, the balances at 2 and 3 are one equation for the voltages at 1 and 4."""
    ends = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]
    buses = tuple(Bus(str(i), zero_injection=i in (2, 3)) for i in range(1, 6))
    return Grid("twins", buses, tuple(Branch(a, b, r=x and 0.0, x=x) for a, b in ends))


def old_run(pmus):
    """As it was judged when the rank was checked only in the intact grid."""
    study = Study(zib_model="joint", outage="line")
    result = run_on(twins(None), pmus, study=study, grid_fingerprint=twins(0.1).fingerprint)
    return changed(result, numerically_observable=True, **NEWER_FIELDS)


def test_an_old_run_that_fails_the_rank_after_an_outage_is_kept_with_a_notice(caplog):
    """Importing it a second time adds no second notice."""
    old = old_run([5])
    kept = audited_run(twins(0.1), old)
    assert (kept.verdict, kept.verdict.valid) == (old.verdict, True)
    [notice] = kept.notices
    assert "does not confirm its valid, observable" in notice
    assert notice in caplog.text
    assert audited_run(twins(0.1), kept) == kept


def test_an_old_run_is_still_refused_for_what_the_old_check_would_have_found():
    forged = changed(old_run([5]), at_risk=("2",))
    with pytest.raises(ValueError, match="does not confirm"):
        audited_run(twins(0.1), forged)

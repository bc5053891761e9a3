"""A solve returns its result whatever its callbacks do, and searches the grid that it was given."""

import threading
from dataclasses import replace

import pytest

from pmuplace import InputError, Study, open_store, read_grid, solve
from pmuplace.deadline import in_background
from pmuplace.model.grid import Equipment, Provenance
from pmuplace.run import background

ENDLESS = {"method": "firefly", "starts": 10**9, "time_limit": 600, "workers": 1}
pytestmark = pytest.mark.usefixtures("compiled")


def case14(*notices, switched_off=()):
    provenance, equipment = Provenance(notices=notices), Equipment(switched_off=switched_off)
    return replace(read_grid("case14"), provenance=provenance, equipment=equipment)


def test_another_thread_can_cancel_a_solve():
    cancel, is_searching = threading.Event(), threading.Event()
    solving = in_background(
        lambda: solve(case14(), cancel=cancel, progress=lambda _: is_searching.set(), **ENDLESS)
    )
    assert is_searching.wait(300)
    cancel.set()
    result = solving.result(300)
    assert result.stopped == "interrupted" and result.verdict.valid


def test_a_solve_cancelled_beforehand_still_gives_a_valid_placement():
    cancel = threading.Event()
    cancel.set()
    result = solve(case14(), cancel=cancel, **ENDLESS)
    assert result.stopped == "interrupted" and result.verdict.valid


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit])
def test_callbacks_that_raise_are_logged_and_cost_nothing(error, embedded_db, caplog):
    cancel = threading.Event()

    def notify(text):
        raise error

    def progress(now):
        cancel.set()
        raise error

    with open_store() as store:
        callbacks = {"progress": progress, "notify": notify, "cancel": cancel}
        result = solve(case14("Mind."), store=store, **callbacks, **ENDLESS)
        assert store.run().pmus == result.pmus
    assert [record.exc_info[0] for record in caplog.records] == [error, error]


def test_callbacks_that_block_are_left_behind(monkeypatch):
    """The notices behind a blocked one still come, in order, once it returns."""
    monkeypatch.setattr(background, "CALLBACK_SECONDS", 0.01)
    cancel, release, all_told, told = threading.Event(), threading.Event(), threading.Event(), []

    def notify(text):
        release.wait()
        told.append(text)
        if text == "c":
            all_told.set()

    def progress(now):
        cancel.set()
        release.wait()

    try:
        result = solve(case14(*"abc"), progress=progress, notify=notify, cancel=cancel, **ENDLESS)
        assert result.verdict.valid and told == []
    finally:
        release.set()
    assert all_told.wait(60) and told[:3] == list("abc")


def test_the_search_uses_the_callers_grid_and_not_its_stored_twin(embedded_db):
    """The two have one fingerprint, but in one the only ZIB has a generator switched off."""
    told, study = [], Study.case(2, zibs="firm")
    with open_store() as store:
        first = solve(case14("Old."), study, store=store, workers=1)
        newer = case14("New.", switched_off=("7",))
        second = solve(newer, study, store=store, notify=told.append, workers=1)
    assert (first.count, second.count) == (3, 4)
    assert (second.notices, told) == (("New.",), ["New."])
    with pytest.raises(InputError, match="other firm ZIBs"):
        solve(newer, resume=first)

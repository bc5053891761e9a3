"""Stores that someone else has locked."""

import _thread
import threading
from contextlib import contextmanager

import neo4j
import pytest
from filelock import FileLock

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb import open_store
from tests.graphdb.samples import assert_whole, case, with_zibs, without_zibs


@contextmanager
def write_lock(db, request):
    if "://" not in db:
        with FileLock(f"{db}.lock"):
            yield
        return
    server = request.getfixturevalue("neo4j_server")
    with (
        neo4j.GraphDatabase.driver(db, auth=(server.username, server.password)) as driver,
        driver.session() as session,
        session.begin_transaction() as tx,
    ):
        tx.run("MATCH (s:PmuplaceStore) SET s.revision = s.revision + 1").consume()
        yield


@pytest.mark.slow
def test_a_wait_for_the_lock_ends_at_the_limit_or_on_ctrl_c(db, store, request, monkeypatch):
    """Neither write takes place later, when the lock is free."""
    store.add_run(with_zibs(), case("case14"))
    monkeypatch.setenv("PMUPLACE_DB_TIMEOUT", "2")
    with open_store(db) as impatient, write_lock(db, request):
        with pytest.raises(UnavailableError, match=r"for 2 s.*PMUPLACE_DB_TIMEOUT"):
            impatient.add_run(without_zibs("late"))
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, _thread.interrupt_main).start()
            store.add_run(without_zibs("interrupted"))
    store.add_run(without_zibs())
    assert [row.run for row in store.runs()] == ["r1", "r2"]
    assert_whole(store)


@pytest.mark.parametrize("text", ["soon", "0", "inf", "nan"])
def test_a_limit_that_is_none_is_refused(embedded_db, monkeypatch, text):
    monkeypatch.setenv("PMUPLACE_DB_TIMEOUT", text)
    with pytest.raises(InputError, match="PMUPLACE_DB_TIMEOUT"):
        open_store()

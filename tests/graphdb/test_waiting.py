"""Stores that someone else has locked."""

import _thread
import sys
import threading
import time
import traceback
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


def interrupt_the_wait():
    """Press Ctrl-C once the main thread is waiting: for a lock file, or for Neo4j."""
    while True:
        stack = traceback.extract_stack(sys._current_frames()[threading.main_thread().ident])
        calls = " ".join(frame.name for frame in stack)
        if "_locked enter_context __enter__ acquire" in calls or "run_until wait" in calls:
            return _thread.interrupt_main()
        time.sleep(0.01)


@pytest.mark.slow
def test_a_wait_for_the_lock_ends_at_the_limit_or_on_ctrl_c(db, store, request, monkeypatch):
    """Neither write takes place later, when the lock is free."""
    store.add_run(with_zibs(), case("case14"))
    with write_lock(db, request):
        with monkeypatch.context() as patch:
            patch.setenv("PMUPLACE_DB_TIMEOUT", "1")
            with pytest.raises(UnavailableError, match=r"for 1 s.*PMUPLACE_DB_TIMEOUT"):
                store.add_run(without_zibs("late"))
        threading.Thread(target=interrupt_the_wait, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            store.add_run(without_zibs("interrupted"))
    store.add_run(without_zibs())
    assert [row.run for row in store.runs()] == ["r1", "r2"]
    assert_whole(store)


@pytest.mark.parametrize("text", ["soon", "0", "inf", "nan"])
def test_a_limit_that_is_none_is_refused(embedded_db, monkeypatch, text):
    monkeypatch.setenv("PMUPLACE_DB_TIMEOUT", text)
    with pytest.raises(InputError, match="PMUPLACE_DB_TIMEOUT"):
        open_store()

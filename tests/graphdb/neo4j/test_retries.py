"""A connection that drops, and a server that stops answering."""

from contextlib import closing

import pytest

from pmuplace.errors import UnavailableError
from pmuplace.graphdb import open_store
from tests.graphdb.samples import assert_whole, case, with_zibs, without_zibs
from tests.neo4j.relay import COMMIT, Relay

pytestmark = pytest.mark.slow


@pytest.fixture
def relay(neo4j_db, neo4j_server):
    with closing(Relay(neo4j_server.port)) as running:
        yield running


def test_a_dropped_connection_ends_neither_an_opening_a_write_nor_a_query(relay):
    relay.drop_answer_to(b"PmuplaceStore")
    with open_store(relay.uri) as store:
        relay.drop_answer_to(b"PLACES")
        store.add_run(with_zibs(), case("case14"))
        relay.drop_answer_to(b"o.via = 'ziir'")
        assert [row["bus"] for row in store.query("ziir-only")] == ["8"]
        assert relay.drops == 3
        assert_whole(store)


def test_a_write_whose_commit_was_not_acknowledged_is_not_done_twice(relay):
    """Done again, this deletion would take the other run too."""
    with open_store(relay.uri) as store:
        store.add_run(with_zibs(), case("case14"))
        store.add_run(without_zibs())
        relay.drop_answer_to(b"DETACH DELETE", COMMIT)
        assert store.delete_run("latest").run == "r2"
        assert (relay.drops, [row.run for row in store.runs()]) == (1, ["r1"])


def test_a_server_that_falls_silent_is_given_up(relay, monkeypatch):
    """On an open connection, and on opening."""
    with open_store(relay.uri) as store:
        monkeypatch.setenv("PMUPLACE_DB_TIMEOUT", "1")
        relay.is_silent = True
        for use in (store.grids, lambda: open_store(relay.uri)):
            with pytest.raises(UnavailableError, match="did not answer for 1 s"):
                use()

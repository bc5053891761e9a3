"""The query command."""

import pytest

from pmuplace.cli.commands import query
from pmuplace.graphdb import open_store
from tests.graphdb.samples import case, with_zibs


@pytest.fixture
def filled(embedded_db):
    open_store().add_run(with_zibs(), case("case14"))


def test_a_table_says_which_run_it_is_of_and_when_it_is_cut(cli, filled, monkeypatch):
    """JSON is never cut."""
    monkeypatch.setattr(query, "TABLE_ROWS", 2)
    outcome = cli("query", "pmus")
    assert [line.split()[0] for line in outcome.out.splitlines()[2:]] == ["2", "6"]
    assert "Grid case14, run r1" in outcome.err
    assert "first 2 of 3 rows" in outcome.err
    assert [row["bus"] for row in cli("query", "pmus", "--json").json] == ["2", "6", "9"]


def test_parameters_reach_the_query(cli, filled):
    """A bus id stays text, and --grid that the query ignores is pointed out."""
    cypher = "MATCH (b:Bus {id: $bus}) RETURN b.degree + $more AS n"
    outcome = cli("query", cypher, "--param=bus=4", "--param=more=1", "--grid=case14", "--json")
    assert outcome.json == [{"n": 6}]
    assert "do not narrow it" in outcome.err


def test_what_show_prints_is_a_query(cli, filled):
    """Listing needs no store, and the printed Cypher gives the named query's rows."""
    names = [row["name"] for row in cli("query", "--list", "--json", "--db", "no/no.db").json]
    assert {"ziir-only", "pmus", "centrality", "ziirs", "weakest", "deepest"} <= set(names)
    assert "max_boi=1" in cli("query", "--list").out
    shown = cli("query", "--show", "ziir-only").out
    assert [row["bus"] for row in cli("query", shown, "--json").json] == ["8"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Give one of"),
        (("pmus", "--list"), "Give one of"),
        (("--show", "pmu"), "Did you mean pmus"),
        (("pmus",), "no run yet"),
        (("deepest", "--param", "3"), "KEY=VALUE"),
        (("deepest", "--param", "limit=3", "--param", "limit=4"), "twice"),
        (("MATCH (b) DELETE b",), "only read"),
    ],
)
def test_mistakes_exit_2(cli, arguments, message):
    """With the mend on stderr and nothing on stdout."""
    outcome = cli("query", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err

"""Named and ad-hoc queries on both stores."""

import subprocess

import pytest

from pmuplace.errors import InputError
from pmuplace.graphdb import open_store
from pmuplace.graphdb.cyphertext import read_only
from pmuplace.graphdb.queries import parameter_value
from pmuplace.model.study import Study
from tests.graphdb.samples import case, run_on, with_zibs, without_zibs


def buses(store, query, **options):
    return [row["bus"] for row in store.query(query, **options)]


def test_named_queries_answer_for_the_run_asked(store):
    """The expected buses were worked out from the IEEE 14 one-line diagram."""
    store.add_run(run_on(case("case14"), [4], "dark", Study(budget=1)), case("case14"))
    store.add_run(without_zibs())
    store.add_run(with_zibs())
    assert buses(store, "ziir-only") == ["8"]
    assert buses(store, "ziir-only", run="r2") == []
    assert buses(store, "pmus") == ["2", "6", "9"]
    assert " ".join(buses(store, "weakest")) == "8 1 2 3 6 7 9 10 11 12 13 14"
    assert buses(store, "weakest", params={"max_boi": 0}) == ["8"]
    assert buses(store, "deepest", params={"limit": 2}) == ["8", "1"]
    assert buses(store, "unobserved", run="dark") == ["1", "6", "8", "10", "11", "12", "13", "14"]
    assert buses(store, "centrality")[0] == "4"
    assert buses(store, "common-sites") == ["2", "6", "9", "4", "7"]
    assert store.query("ziirs")[0]["neighbourhood"] == ["4", "8", "9"]


def test_the_grid_asked_is_the_latest_runs_unless_named(store):
    """With no run to go by, only a store of one grid needs no --grid."""
    with pytest.raises(InputError, match="no grid yet"):
        store.query("centrality")
    store.add_grid(case("case9"))
    assert len(store.query("centrality")) == 9
    store.add_grid(case("case14"))
    with pytest.raises(InputError, match=r"`grid`.*case14, case9"):
        store.query("centrality")
    store.add_run(with_zibs())
    assert store.answer("centrality").grid == "case14"
    assert len(store.query("centrality", grid="case9")) == 9
    with pytest.raises(InputError, match="no run of grid case9"):
        store.query("pmus", grid="case9")
    with pytest.raises(InputError, match="no run nine"):
        store.query("centrality", run="nine")


def test_values_come_back_as_the_same_json_from_both_stores(store):
    """Nodes are their properties, sums are integers, and small parameters do not overflow."""
    store.add_run(with_zibs(), case("case14"))
    [row] = store.query("MATCH p = (b:Bus {id: '8'})-[e:BRANCH]-(:Bus) RETURN b, e, p")
    assert row["e"] == {"position": 13, "circuit": "1", "r": 0.0, "x": 0.17615, "equivalent": False}
    assert (row["b"]["observed_via"], row["p"]["relationships"]) == ("ziir", [row["e"]])
    assert not {"pmuplace_id", "base_kv", "_ID"} & row["b"].keys()
    [row] = store.query(
        "MATCH (b:Bus) RETURN sum(b.boi) AS sori, date('2026-01-02') AS day, $n * $n AS square;",
        params={"n": 100},
    )
    assert row == {"sori": 15, "day": "2026-01-02", "square": 10_000}
    assert type(row["sori"]) is int
    chosen = "MATCH (b:Bus) WHERE b.id IN $ids RETURN b.id AS bus ORDER BY bus LIMIT $n"
    assert buses(store, chosen, params={"ids": ["3", "5", "7"], "n": 2}) == ["3", "5"]


def test_mistakes_in_a_query_are_the_users_to_mend(store):
    """Each is an input error that names the fault, and the store still answers afterwards."""
    store.add_run(with_zibs(), case("case14"))
    for query, options, message in [
        ("zir-only", {}, "Did you mean ziir-only"),
        ("MATCH (b:Bus RETURN b", {}, "rejected the query"),
        ("RETURN 1 / 0", {}, "rejected the query"),
        ("RETURN $bus", {}, "bus=VALUE with `params`"),
        ("RETURN $n", {"params": {"n": 2**70}}, "64-bit"),
        ("deepest", {"params": {"limt": 3}}, "no parameter limt. It takes limit"),
        ("deepest", {"params": {"limit": "ten"}}, "whole number"),
        ("pmus", {"timeout": 0}, "above 0"),
    ]:
        with pytest.raises(InputError, match=message):
            store.query(query, **options)
    assert buses(store, "ziir-only") == ["8"]


@pytest.mark.slow
def test_a_query_that_would_take_hours_is_stopped(store):
    """118 to the fifth power rows."""
    store.add_grid(case("case118"))
    endless = (
        "MATCH (a:Bus), (b:Bus), (c:Bus), (d:Bus), (e:Bus) "
        "WHERE a.position + b.position + c.position = d.position * e.position RETURN count(*)"
    )
    with pytest.raises(InputError, match=r"stopped after 0\.3 s"):
        store.query(endless, timeout=0.3)


@pytest.mark.slow
def test_a_query_that_the_embedded_engine_cannot_interrupt_is_killed(embedded_db, monkeypatch):
    """Ladybug takes these 10¹² comparisons in one step, heedless of its own limit.

    With no grace, the kill comes before that limit on any machine.
    """
    monkeypatch.setattr("pmuplace.graphdb.embedded.transaction.GRACE_SECONDS", 0)
    endless = "RETURN levenshtein(repeat('a', 1000000), repeat('b', 1000000))"
    with pytest.raises(InputError, match="stopped after") as caught:
        open_store().query(endless, timeout=1)
    assert isinstance(caught.value.__context__, subprocess.TimeoutExpired)


def test_the_database_itself_refuses_a_write(store, monkeypatch):
    """Even with the check of the text switched off."""
    store.add_grid(case("case14"))
    monkeypatch.setattr("pmuplace.graphdb.queries.read_only", str)
    with pytest.raises(InputError, match="rejected the query"):
        store.query("MATCH (b:Bus) SET b.degree = 99")
    assert store.query("centrality")[0]["degree"] == 5


def test_a_query_touches_no_file(store, tmp_path):
    """The statements with which either database would read or write one are never sent."""
    source, target = tmp_path / "in.csv", tmp_path / "out"
    source.write_text("a\n1\n")
    for query in (
        f"LOAD FROM '{source}' RETURN *",
        f"WITH 1 AS n LOAD CSV FROM '{source.as_uri()}' AS row RETURN row",
        f"COPY (MATCH (b:Bus) RETURN b.id) TO '{target}.csv'",
        f"EXPORT DATABASE '{target}'",
    ):
        with pytest.raises(InputError, match="only read the graph"):
            store.query(query)
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    "query",
    [
        "CREATE (:Bus)",
        "MATCH (b) detach delete b",
        "MATCH (b) SET b.boi = 1",
        "MATCH (b) CALL { WITH b MERGE (c:Bus) } RETURN b",
        "RETURN 1; RETURN 2",
        "UNWIND [1] AS n load/* why */from 'x.csv' RETURN *",
        "WITH 1 AS n LOAD WITH HEADERS (a STRING) FROM 'x.csv' RETURN a",
        "WITH '\\\\' AS n LOAD FROM 'x.csv' RETURN ''",
        "WITH 1 AS n \\u004cOAD CSV FROM 'file:///x.csv' AS row RETURN row",
        "CALL db.labels()",
        "WITH 1 AS n CALL `read_csv_serial`('x.csv') RETURN *",
        "CALL threads = 4",
        "ATTACH 'other.db' AS other (dbtype lbug)",
        "INSTALL json",
        "USE system SHOW USERS",
        "SHOW TRANSACTIONS",
        "// nothing",
        "",
    ],
)
def test_what_does_more_than_read_the_graph_is_refused(query):
    """Writes, files, procedures, administration and scripts, in both dialects."""
    with pytest.raises(InputError):
        read_only(query)


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (b:Bus {name: 'LOAD FROM; CALL x'}) RETURN b.load AS load, b.set AS `delete me`",
        "MATCH (b:Bus) WHERE b.name = 'it\\'s // here' RETURN b.call, {call: 1} AS recall",
        "MATCH (b) CALL (b) { MATCH (b)--(n) RETURN count(n) AS offset } RETURN offset",
        "RETURN 'C:\\\\users' AS path",
    ],
)
def test_keywords_in_names_and_text_are_no_reason_to_refuse(query):
    """The query passes unchanged."""
    assert read_only(query) == query


@pytest.mark.parametrize(
    ("query", "text", "value"),
    [
        ("MATCH (b:Bus {id: $v}) RETURN b", "8", "8"),
        ("MATCH (b:Bus) WHERE b.id = $v RETURN b", "1.10", "1.10"),
        ("MATCH (b:Bus) WHERE $v <> b.name RETURN b", "true", "true"),
        ("MATCH (b:Bus) WHERE b.id IN $v RETURN b", '[2, "x"]', ["2", "x"]),
        ("MATCH (b:Bus) WHERE b.degree = $v RETURN b", "8", 8),
        ("MATCH (r:Run {valid: $v}) RETURN r", "true", True),
        ("RETURN $v", '"8"', "8"),
        ("RETURN $v", "North 1", "North 1"),
    ],
)
def test_a_typed_parameter_gets_the_type_that_it_is_compared_with(query, text, value):
    """Neo4j would silently match no bus for the number 8."""
    assert parameter_value(query, "v", text) == value

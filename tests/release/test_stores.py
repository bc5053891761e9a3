"""What a release stored opens whole. The files in ``format-1`` were written by commit d1e8617.

They hold the same three grids and ten runs: as an embedded store, as an export, and as the nodes
and relationships of a Neo4j database. ``answers.json`` is what the named queries said of some.
"""

import gzip
import json
from pathlib import Path

import pytest

import pmuplace
from pmuplace.cli import main

FOLDER = Path(__file__).with_name("format-1")
EXPORT = FOLDER / "export.json.gz"


def unpacked(name):
    return gzip.decompress((FOLDER / name).read_bytes())


GRIDS = json.loads(unpacked(EXPORT.name))["grids"]
RUNS = [run["result"] for grid in GRIDS for run in grid["runs"]]


def rebuild_in_neo4j(server):
    graph = json.loads(unpacked("neo4j.json.gz"))
    for statement in graph["schema"]:
        server.cypher(statement.replace(" FOR ", " IF NOT EXISTS FOR ", 1))
    for nodes in graph["nodes"]:
        server.cypher(f"UNWIND $rows AS row CREATE (n:{nodes['label']}) SET n = row", **nodes)
    for links in graph["relationships"]:
        server.cypher(
            f"UNWIND $rows AS row MATCH (a:{links['source']} {{pmuplace_id: row[0]}}) "
            f"MATCH (b:{links['target']} {{pmuplace_id: row[1]}}) "
            f"CREATE (a)-[r:{links['type']}]->(b) SET r = row[2]",
            **links,
        )


@pytest.fixture(params=["embedded", "neo4j", "export to embedded", "export to neo4j"])
def released(request):
    """The location of a store that holds what the release wrote."""
    db = request.getfixturevalue(f"{request.param.split()[-1]}_db")
    if request.param == "embedded":
        Path(db).write_bytes(unpacked("store.db.gz"))
    elif request.param == "neo4j":
        rebuild_in_neo4j(request.getfixturevalue("neo4j_server"))
    else:
        with pmuplace.open_store(db) as store:
            store.import_from(EXPORT)
    return db


def released_part(new, old):
    """A JSON value without the keys that came after the release."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: released_part(new[key], old[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(new) == len(old):
        return list(map(released_part, new, old))
    return new


def assert_holds_the_release(store):
    for old in GRIDS:
        grid = store.grid(old["name"])
        assert grid.fingerprint == old["fingerprint"]
        assert list(grid.provenance.notices) == old["provenance"]["notices"]
        for table in ("buses", "branches"):
            columns = old[table]["columns"]
            rows = [[getattr(row, name) for name in columns] for row in getattr(grid, table)]
            assert json.loads(json.dumps(rows)) == old[table]["rows"]
    for old in RUNS:
        new = json.loads(json.dumps(store.run(old["run"]).to_json()))
        assert released_part(new, old) == old
    for run, answers in json.loads((FOLDER / "answers.json").read_text("utf-8")).items():
        for name, old in answers.items():
            assert released_part(store.query(name, run=run), old) == old, name


def test_it_opens_whole_and_stays_so_when_written_to(released, tmp_path):
    assert (len(GRIDS), len(RUNS)) == (3, 10)
    with pmuplace.open_store(released) as store:
        assert_holds_the_release(store)
        earlier = store.run("latest", grid="case14")
        later = pmuplace.solve(pmuplace.read_grid("case14"), resume=earlier, store=store, workers=1)
        assert store.delete_run(later.run).grid == "case14"
        added = pmuplace.solve(pmuplace.read_grid("case9"), store=store, workers=1)
        assert store.run().pmus == added.pmus
        assert len(store.grids()) == len(GRIDS) + 1
        assert_holds_the_release(store)
        store.export_to(tmp_path / "again.json")
    with pmuplace.open_store(tmp_path / "copy.db") as copy:
        copy.import_from(tmp_path / "again.json")
        assert_holds_the_release(copy)


@pytest.mark.parametrize("released", ["embedded"], indirect=True)
def test_every_run_can_be_shown_verified_and_reported(released, tmp_path, capsys):
    for run in RUNS:
        page = tmp_path / f"{run['run']}.html"
        for command in (["show"], ["verify"], ["report", "-o", str(page)]):
            with pytest.raises(SystemExit) as stop:
                main([*command, run["run"]])
            assert not stop.value.code, capsys.readouterr().err
        assert run["run"] in page.read_text("utf-8")

"""Real commands that are killed, lose their server, or run four at once."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pmuplace.graphdb import open_store
from tests.graphdb.samples import assert_whole, case, with_zibs

COMMAND = Path(__file__).with_name("command.py")
ENDLESS = ("solve", "case118", "--method", "firefly", "--time-limit", 3600, "--workers", 1)
PATIENCE = 600
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("compiled")]


@pytest.fixture
def start(tmp_path):
    """Starts a command in an empty folder, and leaves none running."""
    started = []

    def start(*arguments, killed="never"):
        command = [sys.executable, "-P", COMMAND, killed, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def content(store, tmp_path):
    assert_whole(store)
    store.export_to(tmp_path / "content.json")
    return (tmp_path / "content.json").read_bytes()


def wait_for_checkpoint(store, process):
    deadline = time.monotonic() + PATIENCE
    while not any(run.stopped == "checkpoint" for run in store.runs()):
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_a_kill_during_ingest_or_write_back_changes_nothing(store, start, tmp_path):
    """Each dies with the old grid renamed or the new run loaded, and blocks no one afterwards."""
    store.add_run(with_zibs(), case("case14"))
    before = content(store, tmp_path)
    for moment, *arguments in [
        ("BRANCH", "ingest", "case118", "--name", "case14", "--replace"),
        ("OBSERVES", "solve", "case14", "--workers", 1),
    ]:
        assert start(*arguments, killed=moment).wait(PATIENCE) == -signal.SIGKILL
        assert content(store, tmp_path) == before
    store.add_run(with_zibs("after"))
    assert_whole(store)


def test_a_kill_during_the_commit_of_a_file_changes_nothing(embedded_db, start, tmp_path):
    """Ladybug cannot always reopen a file after this, which is why a copy is written."""
    store = open_store()
    store.add_run(with_zibs(), case("case14"))
    before = content(store, tmp_path)
    for moment, *arguments in [
        ("10", "ingest", "case118"),
        ("2", "delete", "case14", "--with-runs"),
    ]:
        assert start(*arguments, killed=moment).wait(PATIENCE) == -signal.SIGKILL
        assert content(store, tmp_path) == before
    store.add_grid(case("case9"))
    assert sorted(path.name for path in tmp_path.glob("store.db*")) == ["store.db", "store.db.lock"]


def test_a_kill_during_a_search_leaves_its_checkpoint_whole(store, start):
    """The store can be read while the search runs, and the earlier run is as it was."""
    store.add_run(with_zibs(), case("case14"))
    search = start(*ENDLESS)
    wait_for_checkpoint(store, search)
    search.kill()
    search.wait()
    assert store.run("r1") == with_zibs()
    assert (store.run().stopped, store.run().verdict.valid) == ("checkpoint", True)
    assert_whole(store)


def test_four_solves_at_once_leave_four_whole_runs(store, start):
    """They also race to create the store and the grid. Case 2 gives the paper's placement."""
    solves = [
        start("solve", "case14", "--case", number, "--workers", 1, "--json")
        for number in range(1, 5)
    ]
    outputs = [process.communicate(timeout=PATIENCE) for process in solves]
    assert [process.returncode for process in solves] == [0] * 4, [err for _, err in outputs]
    printed = [json.loads(out) for out, _ in outputs]
    assert [(row.name, row.runs) for row in store.grids()] == [("case14", 4)]
    for document in printed:
        assert json.loads(json.dumps(store.run(document["run"]).to_json())) == document
    assert_whole(store)
    assert (printed[1]["pmus"], printed[1]["sori"]) == (["2", "6", "9"], 15)
    assert [row["bus"] for row in store.query("ziir-only", run=printed[1]["run"])] == ["8"]


def test_a_search_that_loses_neo4j_leaves_a_file_to_import(neo4j_db, neo4j_server, start, tmp_path):
    """The server is killed mid-search. Back up, it has lost nothing and takes the rescued run."""
    with open_store(neo4j_db) as store:
        store.add_run(with_zibs(), case("case14"))
        search = start(*ENDLESS)
        wait_for_checkpoint(store, search)
        neo4j_server.stop()
        search.send_signal(signal.SIGINT)
        out, err = search.communicate(timeout=PATIENCE)
        assert search.returncode == 3, err
        rescue = tmp_path / re.search(r"`pmuplace import (\S+)`", err)[1]
        assert neo4j_server.password not in out + err + rescue.read_text()

        neo4j_server.start()
        assert_whole(store)
        store.import_from(rescue)
        assert [run.stopped for run in store.runs()] == ["starts", "interrupted"]
        assert_whole(store)
    plain = "MATCH (b:Bus {grid: 'case14'}) WHERE b.observed_via = 'ziir' RETURN b.id AS bus"
    assert neo4j_server.cypher(plain) == [{"bus": "8"}]

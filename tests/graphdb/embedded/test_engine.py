"""Which files are stores, and what a write does to the file and needs of the machine."""

import os
import random
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import ladybug
import pytest

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb import open_store
from pmuplace.graphdb.embedded import engine as embedded
from tests.graphdb.samples import case, expected_on_buses, grid_of, run_on, shown_on_buses


def test_the_default_is_the_environments_and_then_a_file_here(tmp_path, monkeypatch):
    """The store stays where it was opened when the current folder changes."""
    monkeypatch.chdir(tmp_path)
    store = open_store()
    monkeypatch.chdir(tmp_path.parent)
    store.add_grid(case("case9"))
    monkeypatch.setenv("PMUPLACE_DB", str(tmp_path / "pmuplace.db"))
    assert [row.name for row in open_store().grids()] == ["case9"]


def test_only_a_write_creates_a_store(embedded_db, tmp_path):
    """Reads and refused deletions leave the folder empty."""
    with open_store() as store:
        assert (store.grids(), store.runs(), store.query("MATCH (b:Bus) RETURN b")) == ([], [], [])
        for refused in (store.grid, store.run, store.delete_run, store.delete_grid):
            with pytest.raises(InputError, match=r"store\.db has no"):
                refused("x")
    assert not list(tmp_path.iterdir())


def test_what_is_not_a_store_is_refused_and_left_alone(tmp_path):
    """A grid file, a folder, a missing folder, and another program's Ladybug database."""
    text, other = tmp_path / "case.m", tmp_path / "other.db"
    text.write_text("function mpc = case")
    with ladybug.Database(other, max_db_size=2**30) as database:
        ladybug.Connection(database).execute("CREATE NODE TABLE Bus (id INT64 PRIMARY KEY)")
    for path, message in [
        (text, "not a pmuplace store"),
        (other, "not a pmuplace store"),
        (tmp_path, "not a file"),
        (tmp_path / "no" / "x.db", "does not exist"),
    ]:
        with pytest.raises(UnavailableError, match=message):
            open_store(path).add_grid(case("case9"))
    assert text.read_text() == "function mpc = case"


def test_an_empty_file_becomes_a_store(tmp_path):
    """As mktemp leaves one, here in a folder with an awkward name."""
    path = tmp_path / "it's [a] *" / "ü.db"
    path.parent.mkdir()
    path.touch()
    open_store(path).add_grid(case("case9"))
    assert open_store(path).grid("case9") == case("case9")


def test_a_store_cut_short_is_refused(embedded_db, tmp_path):
    """As after a copy that ran out of space."""
    open_store().add_grid(case("case9"))
    file = tmp_path / "store.db"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(UnavailableError, match=r"store\.db"):
        open_store().grids()


def test_a_write_keeps_the_files_permissions_and_links(tmp_path):
    """The file is replaced, but a team's group access and a symbolic link to it still hold."""
    file, link = tmp_path / "team.db", tmp_path / "link.db"
    open_store(file).add_grid(case("case9"))
    file.chmod(0o660)
    link.symlink_to(file)
    open_store(link).add_grid(case("case14"))
    assert (file.stat().st_mode & 0o777, link.is_symlink()) == (0o660, True)
    assert len(open_store(file).grids()) == 2


def test_storing_the_same_grid_again_does_not_rewrite_the_file(embedded_db, tmp_path):
    """Every solve does it."""
    open_store().add_grid(case("case9"))
    before = (tmp_path / "store.db").stat()
    open_store().add_grid(case("case9"), replace=True)
    assert (tmp_path / "store.db").stat().st_mtime_ns == before.st_mtime_ns


@pytest.mark.slow
def test_the_file_reuses_the_space_of_what_was_rewritten(embedded_db, tmp_path):
    """Every write stores the column of documents anew, here 8 MB and a little more each time."""
    store, noise = open_store(), random.Random(0).randbytes
    for size in [6_000_000] + [10_000] * 9:
        document = noise(size).hex()
        store._write(lambda held, text=document: held.put_document(held.reserve(1), text))
    assert (tmp_path / "store.db").stat().st_size < 50_000_000


@pytest.mark.slow
def test_rewriting_a_grids_second_run_needs_little_memory(embedded_db, monkeypatch):
    """A search's last write replaces its checkpoint. The buffer is scaled down with the grid."""
    monkeypatch.setattr(embedded, "MEMORY_BYTES", 2**27)
    store, grid = open_store(), grid_of("chain", list(pairwise(range(1, 10001))))
    ids = [bus.id for bus in grid.buses]
    first, checkpoint, last = (run_on(grid, ids[k::3], run) for k, run in enumerate("abb"))
    for result in (first, checkpoint):
        store.add_run(result, grid)
    with monkeypatch.context() as tiny:
        tiny.setattr(embedded, "MEMORY_BYTES", 2**23)
        with pytest.raises(UnavailableError, match=r"needs more memory.*is unchanged"):
            store.add_run(last, grid)
    assert store.run() == checkpoint
    store.add_run(last, grid)
    assert [store.run(row.run) for row in store.runs()] == [first, last]
    assert shown_on_buses(store, grid.name) == expected_on_buses(last)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_large_region_needs_little_memory_in_any_order(embedded_db, monkeypatch, seed):
    """As regions merge, thousands of ZIBs come to share one parent."""
    monkeypatch.setattr(embedded, "MEMORY_BYTES", 2**27)
    order = random.Random(seed).sample(range(1, 12001), 12000)
    edges = [*pairwise(order), *zip(order, order[100:], strict=False)]
    open_store().add_grid(grid_of("lattice", edges, zibs=set(order)))
    assert [row["size"] for row in open_store().query("ziirs")] == [12000]


@pytest.mark.parametrize("name", ["[1]", "it's *?", "a\\b {c}"])
def test_wildcards_in_the_temporary_folder_and_the_path_are_text(tmp_path, monkeypatch, name):
    folder = tmp_path / name
    folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    store = open_store(folder / f"{name}.db")
    store.add_grid(case("case9"))
    assert len(store.query("centrality")) == 9


def test_a_file_of_a_newer_ladybug_is_called_newer(embedded_db):
    open_store().add_grid(case("case9"))
    with Path(embedded_db).open("r+b") as file:
        file.seek(4)
        file.write((ladybug.storage_version + 1).to_bytes(8, "little"))
    with pytest.raises(UnavailableError, match="newer Ladybug") as caught:
        open_store().grids()
    assert "damaged" not in str(caught.value)


def command_under(limit, amount, *arguments):
    """Run the command with a limit of the ``resource`` module."""
    code = (
        f"import resource; resource.setrlimit(resource.{limit}, ({amount}, {amount}));"
        "from pmuplace.cli import main; main()"
    )
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_a_solve_fits_in_4_gb_of_address_space(embedded_db):
    done = command_under("RLIMIT_AS", 4 * 10**9, "solve", "case14", "--workers", "1")
    assert done.returncode == 0, done.stderr
    assert open_store().run().count == 4


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_a_disk_that_fills_during_the_commit_is_named(embedded_db):
    """A limit on the size of files stands in for the disk: the draft fits, but cannot grow."""
    open_store().add_grid(case("case9"))
    size = Path(embedded_db).stat().st_size
    done = command_under("RLIMIT_FSIZE", size + 4096, "ingest", "case300")
    assert (done.returncode, "disk is full" in done.stderr) == (3, True), done.stderr
    assert "success" not in done.stdout + done.stderr
    assert [row.name for row in open_store().grids()] == ["case9"]


def test_a_rename_that_windows_refuses_once_is_tried_again(embedded_db, monkeypatch):
    refusals, replace = [PermissionError("in use by another process")], Path.replace

    def replace_unless_in_use(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_in_use)
    monkeypatch.delattr(os, "chown")
    open_store().add_grid(case("case9"))
    open_store().add_grid(case("case14"))
    assert (refusals, len(open_store().grids())) == ([], 2)

"""A result outlives its store."""

import re
import threading
from pathlib import Path

import pytest

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb import open_store, save_run
from pmuplace.graphdb.archive.file import read_archive
from pmuplace.graphdb.archive.rescue import write_rescue
from tests.graphdb.samples import case, with_zibs


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return open_store("lost.db")


def rescued(store, message):
    """The file that the failure of ``save_run`` names."""
    with pytest.raises(UnavailableError, match=message) as caught:
        save_run(store, case("case14"), with_zibs())
    return Path(re.search(r"`pmuplace import (\S+)`", str(caught.value))[1])


def runs_in(file):
    return [result for entry in read_archive(file) for _, result in entry.runs]


def test_a_run_that_cannot_be_stored_goes_to_a_file_that_imports(store):
    """The store's file has turned into a folder since it was opened."""
    Path("lost.db").mkdir()
    with open_store("other.db") as other:
        other.import_from(rescued(store, "cannot be used"))
        assert other.run() == with_zibs()


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (InputError("Its id is taken."), "Its id is taken"),
        (KeyError("format"), "unexpectedly .KeyError"),
        (KeyboardInterrupt(), "interrupted"),
    ],
)
def test_any_failure_leaves_the_file(store, monkeypatch, failure, message):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr(store, "add_run", fail)
    assert runs_in(rescued(store, message)) == [with_zibs()]


def test_a_store_that_hangs_leaves_the_file(store, monkeypatch):
    release = threading.Event()
    monkeypatch.setenv("PMUPLACE_DB_TIMEOUT", "0.1")
    monkeypatch.setattr(store, "add_run", lambda *arguments: release.wait())
    assert runs_in(rescued(store, "did not answer")) == [with_zibs()]
    release.set()


def test_the_file_goes_wherever_it_can_and_else_the_buses_are_named(store, tmp_path, monkeypatch):
    """A folder is in the way here, and there is no temporary folder."""
    Path("pmuplace-rescue-r1.json").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    with pytest.raises(UnavailableError, match="at buses 2, 6, 9"):
        write_rescue(case("case14"), with_zibs())
    Path("home").mkdir()
    assert write_rescue(case("case14"), with_zibs()).parent == tmp_path / "home"

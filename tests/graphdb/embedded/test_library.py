"""Machines on which Ladybug does not load. Windows and macOS are only simulated."""

import os
import subprocess
import sys

import pytest

from pmuplace.errors import UnavailableError
from pmuplace.graphdb.embedded import library

SAVE = """
import sys
sys.modules[sys.argv[1]] = None
from pmuplace.errors import UnavailableError
from pmuplace.graphdb import open_store, save_run
from tests.graphdb.samples import case, with_zibs
store = open_store("store.db")
try:
    save_run(store, case("case14"), with_zibs())
except UnavailableError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("missing", "mend"), [("ladybug", "pip install"), ("ladybug._lbug", "needs OpenSSL 3")]
)
def test_without_ladybug_a_run_is_rescued_and_the_mend_is_named(tmp_path, missing, mend):
    """The whole package is missing, or its compiled part cannot be imported."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", SAVE, missing]
    said = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert mend in said
    assert "damaged" not in said
    assert [path.name for path in tmp_path.iterdir()] == ["pmuplace-rescue-r1.json"]


@pytest.fixture
def offered(tmp_path, monkeypatch):
    """The folders that Windows would be shown, for a Python installed in ``tmp_path``."""
    folders = []
    (tmp_path / "DLLs").mkdir()
    monkeypatch.setattr(os, "add_dll_directory", folders.append, raising=False)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path / "programs"))
    return folders


def load_on(platform, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(sys, "platform", platform)
        library.load_ladybug.__wrapped__()


def test_windows_is_offered_pythons_own_openssl_under_other_names(offered, tmp_path, monkeypatch):
    library.load_ladybug()
    for name in ("ssl", "crypto"):
        (tmp_path / "DLLs" / f"lib{name}-3.dll").write_text(name)
    load_on("win32", monkeypatch)
    [copies] = (tmp_path / "local" / "pmuplace").iterdir()
    assert offered == [str(copies), str(tmp_path / "DLLs")]
    contents = {file.name: file.read_text() for file in copies.iterdir()}
    assert contents == {"libssl-3-x64.dll": "ssl", "libcrypto-3-x64.dll": "crypto"}


def test_windows_is_offered_an_installed_openssl_as_it_is(offered, tmp_path, monkeypatch):
    library.load_ladybug()
    installed = tmp_path / "programs" / "OpenSSL-Win64" / "bin"
    installed.mkdir(parents=True)
    for name in ("ssl", "crypto"):
        (installed / f"lib{name}-3-x64.dll").touch()
    load_on("win32", monkeypatch)
    assert (offered, (tmp_path / "local").exists()) == ([str(installed)], False)


@pytest.mark.parametrize(
    ("platform", "mend"),
    [("win32", "libssl-3-x64.dll"), ("darwin", "brew install openssl@3"), ("linux", "libssl3")],
)
def test_each_platform_is_told_its_own_mend(offered, tmp_path, monkeypatch, platform, mend):
    (tmp_path / "ladybug.py").write_text("raise ImportError('no such library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "ladybug", raising=False)
    with pytest.raises(UnavailableError, match=f"no such library.*{mend}"):
        load_on(platform, monkeypatch)

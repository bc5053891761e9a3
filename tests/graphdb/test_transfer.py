"""Export, import and rescue files."""

import gzip
import json
import re
from pathlib import Path

import pytest

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb import named_queries, open_store, save_run
from pmuplace.model.study import Study
from tests.graphdb.samples import (
    assert_whole,
    case,
    changed_case14,
    run_on,
    with_zibs,
    without_zibs,
)

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "export-format-1.json"


def test_embedded_to_neo4j_and_back_changes_nothing(neo4j_db, tmp_path):
    """The two exports are equal to the byte, and every named query gives equal rows."""
    first, second = tmp_path / "laptop.json.gz", tmp_path / "server.json.gz"
    big = case("case300")
    costly = Study.case(4, costs={"1": 2.5}, existing=["1"])
    with open_store(tmp_path / "laptop.db") as laptop, open_store(neo4j_db) as server:
        laptop.add_run(run_on(big, [bus.id for bus in big.buses[::4]], "big", costly), big)
        laptop.add_run(without_zibs(), case("case14"))
        laptop.add_run(with_zibs())
        laptop.add_grid(changed_case14(), replace=True)
        laptop.export_to(first)
        server.import_from(first)
        server.export_to(second)
        assert gzip.decompress(first.read_bytes()) == gzip.decompress(second.read_bytes())
        assert (server.grids(), server.runs()) == (laptop.grids(), laptop.runs())
        for name in named_queries():
            assert server.query(name) == laptop.query(name)
            assert server.query(name, run="big") == laptop.query(name, run="big") != []


def test_format_1_stays_readable(store):
    """The fixture was written by the first release, and must never be regenerated."""
    assert store.import_from(FORMAT_1) == [("five", "five", True, 2, 0)]
    assert store.import_from(FORMAT_1) == [("five", "five", False, 0, 2)]
    assert (store.run().pmus, store.run().optimal) == (("2",), True)
    assert [row["bus"] for row in store.query("ziir-only")] == ["5"]
    assert_whole(store)


@pytest.fixture
def exported(tmp_path):
    """Writes runs of case14 to an export, through a store of their own."""

    def export(name, *results):
        with open_store(tmp_path / f"{name}.db") as source:
            for result in results:
                source.add_run(result, case("case14"))
            source.export_to(tmp_path / name)
        return tmp_path / name

    return export


def test_an_import_neither_replaces_a_grid_nor_displaces_a_newer_run(embedded_db, exported):
    """The name is taken by another version, and the store's own run was stored later."""
    file = exported("old", with_zibs())
    with open_store() as store:
        store.add_run(run_on(changed_case14(), [2, 6, 9], "mine"), changed_case14())
        [report] = store.import_from(file)
        assert report.stored_as == f"case14@{case('case14').fingerprint[:8]}"
        assert (store.run().run, store.run("r1").grid) == ("mine", report.stored_as)
        assert store.grid("case14") == changed_case14()


def test_only_a_checkpoint_gives_way_to_an_import(embedded_db, exported):
    """A clash between two finished runs undoes the whole import."""
    checkpoint = exported("checkpoint", without_zibs("r1", stopped="checkpoint"))
    with open_store() as store:
        for file in (checkpoint, exported("final", with_zibs()), checkpoint):
            store.import_from(file)
        with pytest.raises(InputError, match="different run r1"):
            store.import_from(exported("clash", with_zibs("new"), without_zibs("r1")))
        assert [store.run(row.run) for row in store.runs()] == [with_zibs()]


GRID = ("grids", 0)
RUN = (*GRID, "runs", 1, "result")


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (("format",), 2, "export format 2.*Upgrade"),
        (("format",), "1", "its format is '1', not the number 1"),
        ((*GRID, "name"), " ", "a grid has no name"),
        ((*RUN, "gamma"), float("nan"), "`gamma` .* impossible"),
        ((*RUN, "gap"), float("inf"), "`gap` .* impossible"),
        (("kind",), "other", "not a file that"),
        (("grids",), None, "damaged"),
        ((*GRID, "name"), 5, "not text"),
        ((*GRID, "branches", "rows", 0, 1), 3, "does not match its fingerprint"),
        ((*GRID, "buses", "columns", 0), "number", "expected columns"),
        ((*GRID, "runs", 1, "stored"), "yesterday", "damaged"),
        (RUN, {}, "lacks 'study'"),
        ((*RUN, "grid_fingerprint"), "0" * 64, "not made on this version"),
        ((*RUN, "units", 0, "buses"), ["1"], "checker does not confirm"),
        ((*RUN, "units", 0, "buses"), ["77"], "no bus 77"),
        ((*RUN, "study", "zib_model"), "none", "does not confirm `valid`"),
        ((*RUN, "sori"), 99, "does not confirm `sori`"),
        ((*RUN, "deepest_path"), ["77"], "does not confirm `deepest_path`"),
        ((*RUN, "alternatives", 0, "units", 0, "buses"), ["1"], "an alternative"),
        ((*RUN, "lower_bound"), 0, "lower bound"),
        ((*RUN, "starts"), "many", "`starts`"),
        ((*RUN, "starts"), 2**70, "`starts`"),
    ],
)
def test_an_edited_export_is_refused(embedded_db, tmp_path, where, value, message):
    """Before the store is even created."""
    document = part = json.loads(FORMAT_1.read_text())
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        open_store().import_from(tmp_path / "edited.json")
    assert not Path(embedded_db).exists()


def test_a_file_that_is_missing_cut_short_or_recoded_is_refused(embedded_db, tmp_path):
    """Plain or compressed."""
    file, whole = tmp_path / "backup", FORMAT_1.read_bytes()
    with pytest.raises(InputError, match="Cannot read"):
        open_store().import_from(file)
    for content in (b"", whole[:-20], gzip.compress(whole)[:-20]):
        file.write_bytes(content)
        with pytest.raises(InputError, match="cut short"):
            open_store().import_from(file)
    file.write_bytes(whole.replace(b"first", "café".encode("cp1252")))
    with pytest.raises(InputError, match="not UTF-8"):
        open_store().import_from(file)


def test_an_export_overwrites_only_an_export_and_never_with_nothing(embedded_db, tmp_path):
    """A slip of the hand must cost neither the store, a study file nor the last backup."""
    backup, study = tmp_path / "backup.json.gz", tmp_path / "study.json"
    study.write_text("{}")
    with open_store() as store:
        store.add_grid(case("case9"))
        store.add_grid(case("case14"))
        store.export_to(backup)
        assert [row.name for row in store.export_to(backup, ["case9"])] == ["case9"]
        for target in (study, embedded_db, tmp_path):
            with pytest.raises(InputError, match="not an export"):
                store.export_to(target)
        with pytest.raises(InputError, match="Cannot write"):
            store.export_to(tmp_path / "no" / "backup.json")
    with open_store(tmp_path / "typo.db") as empty:
        with pytest.raises(InputError, match="no grid to export"):
            empty.export_to(backup)
        assert [row.grid for row in empty.import_from(backup)] == ["case9"]


@pytest.fixture
def lost_store(tmp_path, monkeypatch):
    """A store whose file has turned into a folder since it was opened."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pmuplace.graphdb.archive.rescue.PAUSES", [0])
    store = open_store("lost.db")
    Path("lost.db").mkdir()
    return store


def test_a_run_that_cannot_be_stored_goes_to_a_file_that_imports(lost_store):
    """The error names the command."""
    with pytest.raises(UnavailableError) as caught:
        save_run(lost_store, case("case14"), with_zibs())
    with open_store("other.db") as store:
        store.import_from(re.search(r"`pmuplace import (\S+)`", str(caught.value))[1])
        assert store.run() == with_zibs()


def test_a_store_that_comes_back_in_time_gets_the_run(lost_store, monkeypatch):
    """It returns during the first pause, and no file is written."""
    monkeypatch.setattr("time.sleep", lambda seconds: Path("lost.db").rmdir())
    save_run(lost_store, case("case14"), with_zibs())
    assert lost_store.run() == with_zibs()
    assert not list(Path().glob("*.json"))

"""What holds for every format: recognition, encodings, missing files and limits."""

import gc
import json
import os
import zipfile

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import is_case_name, limits, read_grid
from tests.ingest.reading import FIVE, SAMPLES, TEXT_SAMPLES, sample


@pytest.mark.parametrize("name", [*TEXT_SAMPLES, "five_pypsa"])
def test_every_format_gives_the_same_grid(name):
    """Topology, ZIBs, voltages and per-unit impedances do not depend on the format."""
    grid = read_grid(SAMPLES / name, buses=SAMPLES / "five_buses.csv" if "csv" in name else None)
    number = [bus.id[5] if name == "five.uct" else bus.id for bus in grid.buses]
    buses = {
        n: (bus.base_kv, bus.zero_injection) for n, bus in zip(number, grid.buses, strict=True)
    }
    assert buses == {"1": (220, 0), "2": (220, 1), "3": (220, 0), "4": (110, 1), "5": (110, 0)}
    branches = sorted((f"{number[b.source]}-{number[b.target]}", b) for b in grid.branches)
    assert [pair for pair, _ in branches] == FIVE
    for pair, branch in branches:
        expected = (0, 0.1, 1.05) if pair == "2-4" else (0.01, 0.1, 1)
        assert (branch.r, branch.x, branch.tap) == pytest.approx(expected)
    assert branches[0][1].circuit != branches[1][1].circuit


@pytest.mark.parametrize("name", [*TEXT_SAMPLES, "five_pypsa"])
def test_values_are_plain(name):
    """The fingerprint survives a store only if floats are floats, and none is NaN."""
    grid = read_grid(SAMPLES / name)
    numbers = [value for b in grid.buses for value in (b.base_kv, b.x, b.y, b.shunt_g, b.shunt_b)]
    numbers += [value for b in grid.branches for value in (b.r, b.x, b.b, b.tap, b.shift)]
    assert {type(value) for value in numbers} <= {float, type(None)}
    assert {type(bus.zero_injection) for bus in grid.buses} == {bool}
    assert "-0.0," not in json.dumps([*numbers, 0], allow_nan=False)


@pytest.mark.parametrize("name", TEXT_SAMPLES)
@pytest.mark.parametrize("renamed", ["grid", "grid.TXT", "grid.raw"])
def test_content_tells_the_format(read, name, renamed):
    """An extension that is missing or wrong does not matter where the content is distinctive."""
    format = "csv" if (name, renamed) == ("five.csv", "grid.raw") else None
    clean = read_grid(SAMPLES / name)
    grid = read(renamed, sample(name), format=format)
    assert (grid.fingerprint, grid.provenance.format) == (
        clean.fingerprint,
        clean.provenance.format,
    )


@pytest.mark.parametrize("name", TEXT_SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(read, name, encoding):
    """Files saved on Windows give the clean file's grid, names included."""
    saved = sample(name).replace("\n", "\r\n").encode(encoding)
    assert read(name.upper(), saved).fingerprint == read_grid(SAMPLES / name).fingerprint


@pytest.mark.parametrize("name", [*TEXT_SAMPLES, "five.mat", "five.xlsx", "five.zip", "five"])
def test_empty_file_is_named(read, name):
    with pytest.raises(InputError, match=f"{name} .*(empty|cut short)"):
        read(name, "")


def test_line_in_another_encoding_spoils_no_other(read):
    saved = sample("five.raw").encode().replace(b"Ford", "Førd".encode("cp1252"))
    assert [bus.name for bus in read("a.raw", saved).buses[:2]] == ["Mühle", "Førd"]


def test_name_and_source(monkeypatch):
    """The source is absolute for a file and the name for a case, so that it can be read again."""
    monkeypatch.chdir(SAMPLES)
    grid, case = read_grid("five.m"), read_grid("case14", name="mine")
    assert (grid.name, grid.provenance.source) == ("five", str(SAMPLES.resolve() / "five.m"))
    assert (case.name, case.provenance.source) == ("mine", "case14")


def test_case_names():
    assert is_case_name("case118")
    assert not any(map(is_case_name, ["case", "../case118", "contab_ACTIVSg200"]))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("case181", {}, "Did you mean .*case18"),
        ("IEEE118", {}, "Did you mean case118"),
        ("nowhere/grid.raw", {}, "no file nowhere/grid.raw"),
        ("x" * 5000, {}, "no file"),
        ("", {}, "no file"),
        ("case14", {"format": "matpwer"}, "Did you mean matpower"),
        ("case14", {"format": "ucte"}, "not UCTE"),
        ("case14", {"buses": "buses.csv"}, "Drop `buses`"),
        (SAMPLES.parent, {}, "is a folder"),
        (14, {}, "cannot be read from a int"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_wrong_sources_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        read_grid(source, **options)


def test_reading_leaves_the_garbage_collector_on():
    """Other threads of the caller's program rely on it."""
    states = []

    class Source(os.PathLike):
        def __fspath__(self):
            states.append(gc.isenabled())
            return "case14"

    read_grid(Source())
    assert states == [True]


def test_oversized_file_is_refused_unread(tmp_path):
    """The file is sparse, so this passes quickly only if its size alone is looked at."""
    with (path := tmp_path / "huge.raw").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,024 MiB"):
        read_grid(path)


@pytest.mark.parametrize("member", ["model_EQ.xml", "[Content_Types].xml"])
def test_oversized_archive_is_refused(tmp_path, monkeypatch, member):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, " " * 10_001)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_grid(path)


@pytest.mark.parametrize("name", [*TEXT_SAMPLES, "five_pypsa"])
def test_too_many_buses_are_refused(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_BUSES", 4)
    with pytest.raises(InputError, match="limit of 4 buses"):
        read_grid(SAMPLES / name)


@pytest.mark.parametrize("root", ["graphml", "rdf:RDF"])
def test_xml_entities_are_never_expanded(read, root):
    with pytest.raises(InputError, match="declares XML entities"):
        read("grid.xml", f'<!DOCTYPE a [<!ENTITY e "text">]>\n<{root}>&e;</{root}>')

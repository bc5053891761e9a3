"""Seeded damage to every kind of file: the outcome is a result or a refusal, never a crash."""

import random
import re
import shutil

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import (
    read_batch,
    read_bus_list,
    read_grid,
    read_measurements,
    read_sites,
    read_study,
)
from tests.ingest.reading import SAMPLES, TEXT_SAMPLES, sample

ROUNDS = 120
TOKENS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e308",
        b"1e-320",
        b"1e999",
        b"nan",
        b"9" * 5000,
        b"0.5",
        b"null",
        b"true",
    ),
    *(b"[]", b"{}", b'""', b"[[1]]", b"[" * 2000, b"(" * 2000, b"\xff", b"\0", "²".encode()),
    *(bytes([mark]) for mark in b"'\",;/\n%=[](){}<>&#@~:\\"),
]
STUDY = 'case = 2\nexisting = [1, "2"]\nflow_meters = [[1, 2]]\nsites = [{bus = 3, cost = 1.5}]\n'
OTHER_FILES = {
    "buses": (lambda path: read_grid(SAMPLES / "five.csv", buses=path), sample("five_buses.csv")),
    "sites": (read_sites, "bus;cost;status;redundancy\n1;2,5;existing;2\n2;1.000,5;;\n"),
    "meters": (read_measurements, "type,bus,to,circuit\nflow,1,2,1\ninjection,3,,\n"),
    "list": (lambda path: read_bus_list(f"@{path}"), 'bus\n1\n"2"\n3.0, 4:1+2 # note\n'),
    "study": (read_study, STUDY + "budget = 5\n[weights]\n4 = 2\n"),
    "batch": (read_batch, f'grid = "case14"\n[[study]]\nname = "a"\n{STUDY}'),
}


def damaged(data, generator):
    """Cut the file short, or replace words, bytes or lines of it."""
    if generator.random() < 0.2:
        return data[: generator.randrange(len(data))]
    pattern = generator.choice([rb"([\w.]+)", rb"([0-9.]+)", rb"(?s)(.)", rb"(.*\n)"])
    parts = re.split(pattern, data)
    for _ in range(generator.choice([1, 1, 2, 5])):
        parts[generator.randrange(1, len(parts), 2)] = generator.choice(
            generator.choice([TOKENS, parts[1::2]])
        )
    return b"".join(parts)


def survive(reader, path, text):
    """Also checks that refusals are short and name the file, and that damage was noticed."""
    refusals = 0
    for seed in range(ROUNDS):
        path.write_bytes(damaged(text.encode(), random.Random(seed)))
        try:
            reader(path)
        except InputError as error:
            refusals += 1
            assert str(path.parent) in str(error) or str(SAMPLES) in str(error), seed
            assert len(str(error)) < 900, seed
    assert refusals


@pytest.mark.parametrize("name", TEXT_SAMPLES)
def test_damaged_grid_files(tmp_path, name):
    survive(lambda path: read_grid(path).fingerprint, tmp_path / name, sample(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["buses.csv", "lines.csv", "transformers.csv"])
def test_damaged_pypsa_folders(tmp_path, name):
    folder = shutil.copytree(SAMPLES / "five_pypsa", tmp_path / "net")
    survive(lambda path: read_grid(path.parent), folder / name, sample(f"five_pypsa/{name}"))


@pytest.mark.parametrize("kind", OTHER_FILES)
def test_damaged_tables_and_study_files(tmp_path, kind):
    reader, text = OTHER_FILES[kind]
    survive(reader, tmp_path / "file", text)

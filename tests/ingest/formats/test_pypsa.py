"""PyPSA's CSV folders."""

import shutil

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import FIVE, SAMPLES, bus, ends, notices


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "five_pypsa", tmp_path / "net.v2")


def test_name_and_coordinates(folder):
    grid = read_grid(folder)
    assert (grid.name, bus(grid, "5")[5:7], grid.geographic) == ("net.v2", (7.4, 50.3), True)


@pytest.mark.parametrize(
    ("file", "text", "zibs"),
    [
        ("links", "name,bus0,bus1,bus2\nk,1,3,4", ("2",)),
        ("storage_units", "name,bus,active\ns,2,True\nt,4,False", ("4",)),
        ("novelties", "name,bus\nn,2", ("4",)),
        ("shunt_impedances", "name,bus,b\ns,2,0.01", ("2", "4")),
        ("loads-p_set", ",idle\n0,3", ("4",)),
        ("loads-p_set", "Demand\nsnapshot,IDLE\n0,3", ("4",)),
    ],
)
def test_components_inject_and_links_are_no_branches(folder, file, text, zibs):
    (folder / f"{file}.csv").write_text(text)
    grid = read_grid(folder)
    assert (ends(grid), grid.zibs) == (FIVE, zibs)


def test_lines_between_dc_buses_are_no_branches(folder):
    (folder / "buses.csv").write_text("name,carrier\n1,AC\n2,AC\n3,AC\n4,DC\n5,DC")
    grid = read_grid(folder)
    assert (ends(grid), grid.zibs) == (FIVE[:3], ())


def test_folder_without_loads_has_no_zibs(folder):
    (folder / "loads.csv").unlink()
    grid = read_grid(folder)
    assert (grid.zibs, "no load" in notices(grid)) == ((), True)


def test_fault_names_its_file_and_line(folder):
    (folder / "generators.csv").write_text("name,bus\ng,1\nh,9")
    with pytest.raises(InputError, match=r"generators\.csv, line 3: bus '9'"):
        read_grid(folder)

"""OpenDSS circuits that are spread over several files."""

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import bus, notices, sample

FEEDER = "New Line.f bus1=5 bus2=Far\nNew Load.f bus1=FAR"


def test_redirects_as_written_on_windows(write):
    """Neither the case of a name nor the kind of slash matters."""
    write("Parts/More.DSS", FEEDER)
    write("xy.csv", "far, 50.5, 7.25")
    path = write("a.dss", sample("five.dss") + "Redirect parts\\more.dss\nLatLongCoords XY.csv")
    grid = read_grid(path.parent)
    far = bus(grid, "Far")
    assert (far.base_kv, far.x, far.y, grid.geographic) == (110, 7.25, 50.5, True)


@pytest.mark.parametrize("command", ["Set DataPath=parts", "cd parts", "Compile parts/empty"])
def test_commands_that_change_the_folder(write, command):
    write("parts/empty.dss", "")
    write("parts/more.dss", FEEDER)
    write("more.dss", "")
    assert (
        len(read_grid(write("a.dss", f"{sample('five.dss')}{command}\nRedirect more")).buses) == 6
    )


@pytest.mark.parametrize("master", ["Master.dss", "whole.dss"])
@pytest.mark.parametrize("station", ["station.dss", "parts/station.dss"])
def test_master_is_the_script_that_includes_the_parts(write, master, station):
    write(station, sample("five.dss"))
    write("feeder.dss", FEEDER)
    write("Run_outage.dss", f"Compile ({master})\nOpen Line.f 1")
    grid = read_grid(write(master, f"Red {station}\nRedirect feeder.dss").parent)
    assert len(grid.buses) == 6
    assert f"Read {master} as the master script, and not Run_outage.dss." in notices(grid)


def test_two_masters_are_refused_by_name(write):
    write("station.dss", sample("five.dss"))
    write("Master_summer.dss", "Redirect station.dss")
    path = write("Master_winter.dss", f"Redirect station.dss\n{FEEDER}")
    with pytest.raises(InputError, match=r"Master_summer\.dss, Master_winter\.dss\. Name one"):
        read_grid(path.parent)


@pytest.mark.parametrize(
    ("chosen", "other", "parts"),
    [
        ("Master_solar.dss", "Master_plain.dss", ""),
        ("Master.dss", "Master-unbalanced.dss", "Redirect loads.dss"),
    ],
)
def test_of_several_masters_the_fullest_or_the_plainly_named_is_read(write, chosen, other, parts):
    write("station.dss", sample("five.dss"))
    write("feeder.dss", FEEDER)
    write("loads.dss", "New Load.more bus1=2")
    write(other, f"Redirect station.dss\n{parts}")
    grid = read_grid(write(chosen, "Redirect station.dss\nRedirect feeder.dss").parent)
    assert len(grid.buses) == 6
    assert f"Read {chosen} as the master script, and not {other}." in notices(grid)


def test_study_is_not_taken_for_the_master_beside_a_second_circuit(write):
    write("Switches.dss", sample("five.dss"))
    write("Ramp.dss", "Compile FeederMaster.dss\nOpen Line.f 1")
    grid = read_grid(write("FeederMaster.dss", sample("five.dss") + FEEDER).parent)
    assert len(grid.buses) == 6


def test_circuits_with_no_part_in_common_are_refused(write):
    write("town.dss", sample("five.dss"))
    write("feeder.dss", FEEDER)
    with pytest.raises(InputError, match=r"town\.dss, village\.dss\. Name one"):
        read_grid(write("village.dss", sample("five.dss") + "Redirect feeder.dss").parent)

"""OpenDSS scripts."""

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import FIVE, bus, ends, notices, sample

WITHOUT_C = ["1-2", "1-2", "2-4", "4-5"]


@pytest.mark.parametrize(
    ("commands", "expected", "zibs"),
    [
        ("Open Line.c 1", WITHOUT_C, "24"),
        ("Open Line.c term=2\nClose Line.c term=2", FIVE, "24"),
        ("Open Line.c 1 2", WITHOUT_C, "4"),
        ("Disable line.C", WITHOUT_C, "24"),
        ("Line.c.enabled=false", WITHOUT_C, "24"),
        ("Edit Line.c en=no", WITHOUT_C, "24"),
        ("New SwtControl.s SwitchedObj=Line.c Action=open", WITHOUT_C, "24"),
        ("Edit Line.c switch=yes", WITHOUT_C, "4"),
        ("/* Open Line.c 1\nOpen Line.d 1 */\n// Open Line.a 1", FIVE, "24"),
        ("New Reactor.r bus1=1 bus2=3 x=1\nNew Reactor.s bus1=4 bus2=4.0", [*FIVE, "1-3"], "24"),
        ("New Transformer.u windings=3 buses=(1, 3.1.0, 3.0.2)", [*FIVE, "1-3"], "24"),
        (
            "New Transformer.u windings=3 buses=[1 3 5]",
            [*FIVE, *(f"{k}-star-u" for k in "135")],
            "24",
        ),
        ("New PVSystem.p bus1=2.1", FIVE, "4"),
        ("New Novelty.n bus1=2", FIVE, "4"),
        ("var @at=4\nNew Load.default bus1=@at", FIVE, "2"),
        ("New RegControl.r transformer=t bus=4", FIVE, "24"),
        ("New CapControl.k capacitor=c", FIVE, "4"),
        ("BatchEdit Load..* kW=0 kvar=0", FIVE, "2345"),
    ],
)
def test_commands(read, commands, expected, zibs):
    grid = read("a.dss", sample("five.dss") + commands)
    assert (ends(grid), "".join(sorted(grid.zibs))) == (sorted(expected), zibs)


def test_redirects_as_written_on_windows(write):
    """Neither the case of a name nor the kind of slash matters, and a folder finds its master."""
    write("Parts/More.DSS", "New Line.f bus1=5 bus2=Far\nNew Load.f bus1=FAR")
    write("xy.csv", "far, 50.5, 7.25")
    path = write("a.dss", sample("five.dss") + "Redirect parts\\more.dss\nLatLongCoords XY.csv")
    grid = read_grid(path.parent)
    assert (bus(grid, "Far")[2:7], grid.geographic) == ((110, False, None, 7.25, 50.5), True)


def test_single_phase_units_side_by_side_are_reported(read):
    lines = "New Line.p bus1=5.1 bus2=6.1\nNew Line.q bus1=5.2 bus2=6.2"
    assert "line outage: 5–6." in notices(read("a.dss", sample("five.dss") + lines))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("Redirect missing.dss", "no file 'missing.dss'"),
        ("Redirect a.dss", "redirects without end"),
        ("Reduce", "could change the circuit"),
        ("Open Line.z 1", "has not been defined"),
        ("New Line.z bus1=1", "lacks a bus"),
        ("New Transformer.z buses=[1 3", "is not closed"),
    ],
)
def test_faults_name_their_line(read, command, message):
    with pytest.raises(InputError, match=f"a.dss, line 18: .*{message}"):
        read("a.dss", sample("five.dss") + command)

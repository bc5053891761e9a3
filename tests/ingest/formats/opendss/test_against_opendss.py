"""The reader beside OpenDSS itself, on its vocabulary and on seeded random scripts."""

import random
from contextlib import suppress

import pytest

from pmuplace.ingest import read_grid
from pmuplace.ingest.formats.opendss import vocabulary
from tests.ingest.reading import ends, notices, sample

pytestmark = pytest.mark.slow

ROUNDS = 250
RING = """Clear
New Circuit.ring bus1=a basekv=12.47
New Line.ab a b
New Line.bc b c
New Line.cd c d
New Line.da d a
New Line.x a c
New Line.y b d
New Load.l bus1=c kw=1
"""
# Each statement takes one of the words between the bars in a pair of braces. The devices are set
# so that no current trips them. Fuses are left out: they corrupt the memory of DSS C-API 0.14.
STATEMENTS = [
    "{Open|op|Close|cl} Line.{x|y} {1|2|term=1} {|0|1|2|3}",
    "{Disable|d|Enable|en} {Line.x|Line.y|Load.l}",
    "{Edit|e} Line.{x|y} {enabled=no|en=y|len=2|bus2=e|ph=3}",
    "BatchEdit {Line.^[xy]$|Load..*} enabled={y|n}",
    "New Recloser.r# Line.{x|y} {1|2} phasetrip=1e9 groundtrip=1e9 {|st=open|ac=trip|no=open}"
    " {|state=close|enabled=no}",
    "New Relay.r# monitoredobj=Line.ab switchedobj=Line.{x|y} {|state=open|action=close}",
    "New SwtControl.s# Line.{x|y} {1|2} {|a=open|a=close|n=open|state=open|state=close}"
    " {||lock=y|normal=close|en=n}",
    "New Load.l# {bus1|b}={b|d} kv=12.47 {|kw=0|kw=0 xf=50|kw=0 kvar=3|0 1|like=l} {|e=n}",
    "New {Generator|PVSystem|Storage}.g# bus1={b|d} {|ena=no}",
    "New Capacitor.c# bus1=b {|bus2=d|bus2=d.0.0.0} {|states=[0]|st=[1]|conn=delta}",
    "New Transformer.t# {buses=[a e]|wdg=1 bus=e wdg=2 bus=b|buses=(d, e} ",
    "{Solve|Reset|Set mode=snap|Set controlmode=off|Set controlmode=static}",
]


@pytest.fixture(scope="module")
def dss():
    engine = pytest.importorskip("opendssdirect").NewContext()
    engine.Basic.AllowChangeDir(False)
    return engine


def random_script(seed):
    generator, lines = random.Random(seed), []
    for number, statement in enumerate(generator.choices(STATEMENTS, k=generator.randint(1, 6))):
        parts = statement.replace("#", str(number)).replace("}", "{").split("{")
        lines.append("".join(generator.choice(part.split("|")) for part in parts))
    return RING + "\n".join(lines) + "\nSolve\n"


def as_opendss_has_it(dss):
    """The branches that are closed on every phase, and the buses at which something injects."""
    branches, injecting = [], set()
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        element, kind = dss.CktElement, name.partition(".")[0].lower()
        buses = {bus.partition(".")[0] for bus in element.BusNames() if ".0" not in bus}
        if not element.Enabled() or kind in vocabulary.SWITCH_CONTROLS:
            continue
        if kind in vocabulary.BRANCHES:
            is_off = kind == "capacitor" and "1" not in dss.Properties.Value("states")
            if len(buses) == 2 and not (is_off or element.IsOpen(1, 0) or element.IsOpen(2, 0)):
                branches.append("-".join(sorted(buses)))
        elif kind != "load" or any(float(dss.Properties.Value(p)) for p in ("kw", "kvar")):
            injecting |= buses
    return sorted(branches), injecting


def test_random_scripts(dss, write):
    """The same grid, or one with fewer branches and ZIBs and a notice that says why."""
    exact = 0
    for seed in range(ROUNDS):
        path = write("a.dss", script := random_script(seed))
        dss.Text.Command(f'Redirect "{path}"')
        branches, injecting = as_opendss_has_it(dss)
        grid = read_grid(path)
        zibs = {bus.id for bus in grid.buses} - injecting
        if "disagree" in notices(grid):
            assert all(ends(grid).count(b) <= branches.count(b) for b in ends(grid)), script
            assert set(grid.zibs) <= zibs, script
        else:
            assert (ends(grid), set(grid.zibs)) == (branches, zibs), script
            exact += 1
    assert exact > 0.75 * ROUNDS


def test_circuit_saved_by_opendss_is_the_same_grid(dss, write, tmp_path):
    script = sample("five.dss", "like=a", "linecode=hv")  # OpenDSS saves Like without its value.
    script += "New Recloser.r Line.b State=open\nNew Generator.g bus1=4"
    path = write("a.dss", script)
    dss.Text.Command(f'Redirect "{path}"')
    dss.Text.Command(f'Save circuit dir="{tmp_path / "saved"}"')
    grid, saved = read_grid(path), read_grid(tmp_path / "saved")
    assert (ends(saved), saved.zibs) == (ends(grid), grid.zibs)
    assert (len(grid.branches), grid.zibs) == (4, ("2",))


def test_commands_and_options_are_in_opendss_order(dss):
    executive = dss.Executive
    commands = [executive.Command(k + 1).lower() for k in range(executive.NumCommands())]
    options = [executive.Option(k + 1).lower() for k in range(executive.NumOptions())]
    assert list(vocabulary.COMMANDS) == commands
    assert list(vocabulary.OPTIONS[: len(options)]) == options


def test_every_class_is_known_with_its_properties_in_order(dss):
    """GICsource is refused, since it splits a line."""
    dss.Text.Commands(RING)
    for kind in {name.lower() for name in dss.Basic.Classes()} - {"gicsource"}:
        if kind not in vocabulary.IGNORED_CLASSES:
            with suppress(dss.DSSException):  # A control complains that it controls nothing.
                dss.Text.Command(f"New {kind}.probe")
            names = tuple(name.lower() for name in dss.Element.AllPropertyNames())
            assert vocabulary.PROPERTIES[kind][: len(names)] == names

"""XIIDM."""

import re

import pytest

from pmuplace.errors import InputError
from tests.ingest.reading import FIVE, bus, ends, notices, sample

pytestmark = pytest.mark.slow

IDLE = '<iidm:load id="idle" loadType="UNDEFINED" p0="0" q0="0" bus="2" connectableBus="2"/>'
WITHOUT_C = ["1-2", "1-2", "2-4", "4-5"]


def five(*changes):
    return sample("powsybl/five.xiidm", *changes)


@pytest.mark.parametrize(
    ("changes", "expected", "zibs"),
    [
        (('bus2="3" ', ""), WITHOUT_C, "24"),
        (('id="c" r="4.84" x="48.4"', 'id="c" r="0" x="0"'), WITHOUT_C, "4"),
        (('id="c"', 'id="c" fictitious="true"'), FIVE, "4"),
        (('<iidm:bus id="4"', '<iidm:bus id="4" fictitious="true"'), FIVE, "2"),
        (('<iidm:bus id="4"', '<iidm:bus id="4" fictitiousP0="3"'), FIVE, "2"),
        (('p0="0" q0="0"', 'p0="0" q0="1"'), FIVE, "4"),
        ((IDLE, '<iidm:ground id="g" bus="2" connectableBus="2"/>'), FIVE, "4"),
    ],
    ids=["open", "no impedance", "equivalent", "dummy bus", "bus injection", "load", "ground"],
)
def test_topology_and_injections(read, changes, expected, zibs):
    grid = read("a.xiidm", five(*changes))
    assert (ends(grid), "".join(sorted(grid.zibs))) == (expected, zibs)


def test_lines_to_one_border_node_are_no_branch_without_a_tie_line(read):
    half = '<iidm:danglingLine id="x{0}" pairingKey="X" p0="0" q0="0" r="1" x="9" g="0" b="0" '
    half += 'bus="{0}" connectableBus="{0}"/>'
    town = '<iidm:load id="town"'
    grid = read("a.xiidm", five(IDLE, half.format(2), town, half.format(3) + town))
    assert (ends(grid), grid.zibs) == (FIVE, ("4",))


def test_equipment(read):
    grid = read("a.xiidm", five('q0="10" bus="3"', 'q0="10"'))
    assert (grid.equipment.switched_off, bus(grid, "1").substation) == (("3",), "Mühle")
    assert grid.equipment.areas == {"1": "DE"} | dict.fromkeys("2345", "AT")


def test_control_areas_and_coordinates(pypowsybl, read):
    network = pypowsybl.network.load_from_string("a.xiidm", five())
    network.create_areas(id="north", area_type="ControlArea")
    network.create_areas_voltage_levels(id="north", voltage_level_id="V3")
    network.create_extensions("substationPosition", id="Town", latitude=47.5, longitude=13.25)
    grid = read("a.xiidm", network.save_to_string())
    assert (grid.equipment.areas["3"], grid.geographic) == ("north", True)
    assert (bus(grid, "3").x, bus(grid, "3").y) == (13.25, 47.5)


def test_node_breaker_load_behind_an_open_breaker_is_switched_off(pypowsybl, read):
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.open_switch("S1VL1_LD1_BREAKER")
    grid = read("a.xiidm", network.save_to_string())
    assert grid.zibs == grid.equipment.switched_off == ("S1VL1_BBS",)
    assert bus(grid, "S1VL2_BBS2").id == "S1VL2_BBS1"


def test_detailed_converters_are_dc_terminals(pypowsybl, read):
    network = pypowsybl.network.create_dc_detailed_lcc_bipole_metallic_return_network()
    grid = read("a.xiidm", network.save_to_string())
    assert len(grid.equipment.dc_terminals) == 4
    assert not set(grid.equipment.dc_terminals) & set(grid.zibs)
    assert "star point" in notices(grid)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (('id="c"', 'id="c" fictitious="1"'), "line 'c' has fictitious='1'"),
        (('id="c"', 'id="c" connected1="false"'), "line 'c' has connected1='false'"),
        ((IDLE, '<iidm:novelty id="n" bus="2"/>'), "novelty"),
        (("iidm/1_12", "iidm/9_9"), "upgrade pypowsybl"),
        (("?>", '?><!DOCTYPE n [<!ENTITY e "x">]>'), "entities, which are never expanded"),
        (("?>", '?><!DOCTYPE n SYSTEM "other.dtd">'), "DOCTYPE, which is never followed"),
    ],
)
def test_refusals(read, changes, message):
    with pytest.raises(InputError, match=message):
        read("a.xiidm", five(*changes))


@pytest.mark.parametrize(("marked", "equivalents"), [("c", 1), ("[a-et]", 0)])
def test_marks_that_are_on_everything_are_ignored(read, marked, equivalents):
    text = re.sub(f'(bus id="."| id="{marked}"(?= r=))', r'\1 fictitious="true"', five())
    grid = read("a.xiidm", text)
    assert (len(grid.equivalent_buses), len(grid.equivalent_branches)) == (0, equivalents)
    assert "marks on buses are ignored" in notices(grid)

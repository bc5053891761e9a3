"""pandapower nets: switches, injections and the encodings of old versions."""

import json
import sys

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import FIVE, SAMPLES, bus, ends, notices, sample

FIELDS = json.loads(sample("five.json"))["_object"]
TRAFO3W = {"hv_bus": 1, "mv_bus": 3, "lv_bus": 5}


def net(**tables):
    """The sample, with tables added or replaced by lists of rows."""
    fields = dict(FIELDS)
    for name, rows in tables.items():
        data = [list(row.values()) for row in rows]
        split = {
            "columns": list(rows[0] if rows else ()),
            "index": list(range(len(rows))),
            "data": data,
        }
        fields[name] = {"_class": "DataFrame", "_object": json.dumps(split)}
    return json.dumps({"_class": "pandapowerNet", "_object": fields})


def switch(bus, element, et, closed, z_ohm=0):
    return [{"bus": bus, "element": element, "et": et, "closed": closed, "z_ohm": z_ohm}]


def version_1():
    """Tables by column, with power in kW and the old names of the transformer's columns."""
    old = {"p_mw": "p_kw", "q_mvar": "q_kvar", "sn_mva": "sn_kva", "vk_percent": "vsc_percent"}
    old |= {"vkr_percent": "vscr_percent", "tap_pos": "tp_pos", "tap_side": "tp_side"}
    old |= {"tap_neutral": "tp_mid", "tap_step_percent": "tp_st_percent"}
    fields = {}
    for name in FIELDS.keys() - {"f_hz"}:
        table = json.loads(FIELDS[name]["_object"])
        fields[name] = {
            old.get(column, column): {
                str(index): row[k] * (1000 if "_m" in column else 1)
                for index, row in zip(table["index"], table["data"], strict=True)
            }
            for k, column in enumerate(table["columns"])
        }
    return fields


@pytest.mark.parametrize(
    "document",
    [FIELDS, {"_class": "pandapowerNet", "_object": json.dumps(FIELDS)}, version_1()],
    ids=["bare tables", "net in a string", "version 1"],
)
def test_older_encodings(read, document):
    grid, clean = read("a.json", json.dumps(document)), read_grid(SAMPLES / "five.json")
    assert (grid.buses, grid.branches) == (clean.buses, clean.branches)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"switch": switch(3, 1, "l", False)}, ["1-2", "1-2", "2-4", "4-5"]),
        ({"switch": switch(3, 1, "l", True)}, FIVE),
        ({"switch": switch(4, 0, "t", False)}, ["1-2", "1-2", "2-3", "4-5"]),
        ({"switch": switch(1, 3, "b", True)}, ["1-2", "1-2", "1-2", "2-4", "4-5"]),
        ({"switch": switch(1, 3, "b", False)}, FIVE),
        ({"switch": switch(1, 3, "b", True, z_ohm=2)}, [*FIVE, "1-3"]),
        ({"trafo3w": [TRAFO3W]}, [*FIVE, "1-star-0", "3-star-0", "5-star-0"]),
        ({"trafo3w": [TRAFO3W], "switch": switch(3, 0, "t3", False)}, [*FIVE, "1-5"]),
        ({"impedance": [{"from_bus": 1, "to_bus": 5}]}, [*FIVE, "1-5"]),
        ({"dcline": [{"from_bus": 1, "to_bus": 5}]}, FIVE),
    ],
)
def test_switches_and_branches(read, tables, expected):
    assert ends(read("a.json", net(**tables))) == sorted(expected)


@pytest.mark.parametrize("table", ["ext_grid", "gen", "sgen", "storage", "motor", "ward", "novel"])
def test_every_kind_of_element_injects_while_in_service(read, table):
    rows = [{"bus": at, "in_service": at != 4} for at in (1, 2, 4)]
    assert read("a.json", net(**{table: rows})).zibs == ("4",)


def controller(kind, **state):
    return [{"object": {"_class": kind, "_object": json.dumps(state)}}]


@pytest.mark.parametrize(
    ("control", "zibs"),
    [
        (controller("Const", element="load", element_index={"_object": 0}), ("4",)),
        (controller("Const", element="load", element_index=[1]), ("2", "4")),
        (controller("Curve", output_element="shunt", output_element_index=[0]), ("4",)),
        (controller("Const", element="load", element_index="every one"), ("4",)),
        (controller("HomeMade", gid=0), ("4",)),
        (controller("DiscreteTapControl", tid=0), ("2", "4")),
    ],
)
def test_controllers_are_understood_or_may_set_anything(read, control, zibs):
    assert read("a.json", net(controller=control)).zibs == zibs


def test_load_of_unknown_power_injects(read):
    loads = [{"bus": 2, "p_mw": None, "q_mvar": 0}, {"bus": 3, "p_mw": 1, "q_mvar": 0}]
    assert read("a.json", net(load=loads)).zibs == ("4", "5")


def test_equipment(read):
    gen = [
        {"bus": 2, "max_p_mw": 80, "in_service": False},
        {"bus": 2, "max_p_mw": 20, "in_service": False},
        {"bus": 3, "max_p_mw": 1e9, "in_service": True},
    ]
    facts = read("a.json", net(gen=gen, dcline=[{"from_bus": 1, "to_bus": 5}])).equipment
    assert (facts.switched_off, facts.dc_terminals) == (("2",), ("1", "5"))
    assert (facts.capacities, facts.areas) == ({"2": 100, "3": None}, None)


@pytest.mark.parametrize(
    ("mark", "count"),
    [({}, 0), ({"name": "eq_impedance"}, 1), ({"origin_class": "EquivalentBranch"}, 1)],
)
def test_impedance_is_an_equivalent_where_it_is_marked(read, mark, count):
    wards = [{"bus": 1}, {"bus": 5}]
    grid = read("a.json", net(impedance=[{"from_bus": 1, "to_bus": 5, **mark}], ward=wards))
    assert len(grid.equivalent_branches) == count
    assert ("count as real branches" in notices(grid)) == (not count)


@pytest.mark.parametrize("table", ["load", "ext_grid"])
def test_net_without_loads_or_without_sources_has_no_zibs(read, table):
    grid = read("a.json", net(**{table: []}))
    assert (grid.zibs, "no bus counts as a ZIB" in notices(grid)) == ((), True)


@pytest.mark.parametrize(("step", "geographic"), [(0.08, True), (1, False)])
def test_line_lengths_tell_a_map_from_a_sketch(read, step, geographic):
    grid = read("a.json", net(bus_geodata=[{"x": 7, "y": 40 + k * step} for k in range(6)]))
    assert (bus(grid, "1").x, grid.geographic) == (7, geographic)


def test_nothing_that_a_file_names_is_imported(read):
    text = (
        sample("five.json")
        .replace("pandas.core.frame", "this")
        .replace("pandapower.auxiliary", "this")
    )
    assert ends(read("a.json", text)) == FIVE
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sample("five.json")[:900], r"line \d+: the JSON is cut short"),
        (json.dumps(FIELDS | {"gen": {"_class": "DataFrame"}}), "table gen: .*not a whole table"),
        ('{"name": "other"}', "not a pandapower net"),
        (net(impedance=[{"from_bus": 1, "to_bus": 9}]), "impedance index 0: bus '9'"),
        (net(cable=[{"from_bus": 1, "to_bus": 5}]), "'cable' connects buses"),
        (net(gen=[{"bus": None}]), "gen index 0: bus is missing"),
        (net(controller=controller("C", element="switch", variable="closed")), "no one topology"),
    ],
    ids=["cut", "hollow table", "other JSON", "unknown bus", "table", "no bus", "controller"],
)
def test_faults_name_their_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read("a.json", text)

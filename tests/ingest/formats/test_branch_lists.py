"""Branch lists and bus tables as people save them."""

import datetime

import openpyxl
import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import FIVE, SAMPLES, bus, ends, notices, sample

ROWS = "1,2\n1,2\n2,3\n4,5\n2,4\n"
CLEAN = sample("five.csv")


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        ROWS.replace(",", " "),
        "My grid\n\n" + ROWS,
        "# a comment, with a comma\n" + ROWS,
        "fbus,tbus\n" + ROWS,
        "BUS0,BUS1\n" + ROWS,
        "Bus 1,Bus 2\n" + ROWS,
        "# source target\n" + ROWS.replace(",", " "),
        "from,to\n" + ROWS.replace(",", ".0,").replace("\n", ".00\n"),
        "from;to\n" + ROWS.replace(",", ",0;"),
        "from,to\n" + ROWS.replace(",", ".000000000000000000e+00,"),
        '"from" , "to" \n' + ROWS + "from,to\n",
    ],
)
def test_ways_of_listing_the_ends(read, text):
    grid = read("a.csv", text)
    assert (ends(grid), grid.zibs) == (FIVE, ())


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Lines, as of May,,,,\n,,,,,\n" + CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace(",1\n", ",In Service\n").replace(",0\n", ",OPEN\n"),
        CLEAN.replace("R,X", "r (pu),x [p.u.]"),
    ],
)
def test_ways_of_saving_the_table(read, text):
    assert read("a.csv", text).fingerprint == read_grid(SAMPLES / "five.csv").fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha,beta\n" + ROWS, "line 1: .*neither a known header"),
        ("1,1,2\n2,2,3\n3,1,3\n", "could number the branches"),
        ("1,2,1\n1,3,0\n1,4,1\n", "could be a status"),
        ("from,to\n1,2\n3\n", "line 3: the to cell is empty"),
        ("from,to,x\n1,2,0,5\n", "line 2: this row has 4 cells"),
        ("from;to;x\n1;2;1.250\n", "line 2: .*thousands separator"),
        ("from,to,status\n1,2,planned\n", "line 2: status must be"),
        ("from,to\n1,#REF!\n", "line 2: '#REF!' is not a bus id"),
        ("from,to\n1,1.23E+11\n", "has rounded"),
        ('from,to\n1,"2\n2,3\n', "line 2: a quoted cell"),
        ("from,to,Out of service\n1,2,0\n", "may say which branches"),
        ("from,to,to\n1,2,3\n", "two columns"),
        ("1,2\nfrom,to\n2,3\n", "line 1: .*above the header"),
        ("from,to\n", "no in-service branch"),
    ],
)
def test_ambiguous_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read("a.csv", text)


def test_buses_named_by_letters_are_no_header(read):
    assert ends(read("a.csv", "G,H\nH,I\nI,J\n")) == ["G-H", "H-I", "I-J"]
    assert ends(read("a.csv", "I,J\nJ,K\n")) == ["I-J", "J-K"]
    assert ends(read("a.csv", "I,J\n1,2\n")) == ["1-2"]


def test_text_ids_stand_as_they_are(read):
    grid = read("a.csv", 'from,to\n007,7\n7,"Mill, East"\n1.10,1.1\n')
    assert list(grid.positions) == ["007", "7", "Mill, East", "1.10", "1.1"]


def test_list_in_both_directions_is_not_taken_for_double_circuits(read):
    assert ends(read("a.csv", "from,to\n1,2\n2,1\n3,2\n2,3\n")) == ["1-2", "2-3"]
    assert ends(read("a.csv", "from,to\n1,2\n2,1\n3,2\n")) == ["1-2", "1-2", "2-3"]


def test_ohms_are_not_taken_for_per_unit(read):
    grid = read("a.csv", "from,to,X (ohm)\n1,2,40\n")
    assert (grid.branches[0].x, "not in per unit" in notices(grid)) == (None, True)


def test_switches_and_dc_links(read, write):
    text = "from,to,type\n1,2,line\n2,3,Breaker\n3,4,line\n4,1,HVDC\n"
    grid = read("a.csv", text, buses=write("b.csv", "bus,zib\n1,0\n2,1\n3,1\n4,1\n"))
    assert (ends(grid), grid.zibs) == (["1-2", "2-4"], ("2",))


@pytest.mark.parametrize(
    ("table", "zibs"),
    [
        ("Bus ID;Zero injection\n1.0;no\n2.0;YES\n3.0;\n", ("2",)),
        ("bus,pd,qd,pg,qg\n1,0,0,0,9\n2,0,0,0,0\n3,4,0,0,0\n", ("2",)),
        ("bus,pd,qd\n1,0,0\n2,0,0\n3,4,0\n", ()),
    ],
)
def test_zibs_need_a_table_that_states_all_injections(read, write, table, zibs):
    assert read("a.csv", "1,2\n2,3\n", buses=write("b.csv", table)).zibs == zibs


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("bus\n1\n2\n", r"a\.csv, line 2: bus '3' is not among"),
        ("bus\n1\n2\n2\n", r"b\.csv, line 4: .*twice"),
        ("bus,zib,pd\n1,1,5\n", "line 2: .*has load"),
        ("bus,zero_injektion\n1,1\n", "Did you mean zero_injection"),
        ("1,0\n2,1\n", "no header"),
    ],
)
def test_bus_table_faults(read, write, table, message):
    with pytest.raises(InputError, match=message):
        read("a.csv", "1,2\n2,3\n", buses=write("b.csv", table))


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return read_grid(tmp_path / "a.xlsx")

    return workbook


def test_workbook_with_a_bus_sheet(workbook):
    grid = workbook(
        Notes=[["Read me"]],
        Buses=[["Bus", "ZIB", "Lat", "Lon"], [1, False], [2.0, True, 50.125, 7.0], ["3", None]],
        Lines=[["Title"], [], [None, "From Bus", "To Bus"], [None, 1.0, "2"]],
        Transformers=[["hv_bus", "lv_bus"], [2, 3]],
    )
    assert (ends(grid), grid.zibs, grid.geographic) == (["1-2", "2-3"], ("2",), True)
    assert bus(grid, "2")[5:7] == (7, 50.125)
    assert "not read: Notes." in notices(grid)


@pytest.mark.parametrize("cell", [datetime.date(2026, 1, 2), "=A2+1"])
def test_dates_and_uncalculated_formulas_are_no_ids(workbook, cell):
    with pytest.raises(InputError, match=r"sheet 'Lines', row 2: .* is not a bus id"):
        workbook(Lines=[["from", "to"], [1, cell]])


def test_two_versions_of_a_grid_are_not_added_up(workbook):
    with pytest.raises(InputError, match="several sheets of branches"):
        workbook(Today=[["from", "to"], [1, 2]], Planned=[["from", "to"], [1, 2]])

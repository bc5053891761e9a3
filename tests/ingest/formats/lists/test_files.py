"""Which sheets of a workbook are read, and as what."""

import datetime

import openpyxl
import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import bus, ends, notices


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
    assert (bus(grid, "2").x, bus(grid, "2").y) == (7, 50.125)
    assert "not read: Notes." in notices(grid)


@pytest.mark.parametrize("cell", [datetime.date(2026, 1, 2), "=A2+1"])
def test_dates_and_uncalculated_formulas_are_no_ids(workbook, cell):
    with pytest.raises(InputError, match=r"sheet 'Lines', row 2: .* is not a bus id"):
        workbook(Lines=[["from", "to"], [1, cell]])


@pytest.mark.parametrize("title", ["Planned", "Lines 2030", "Lines (2)", "New lines"])
def test_two_versions_of_a_grid_are_not_added_up(workbook, title):
    with pytest.raises(InputError, match="several sheets of branches"):
        workbook(Lines=[["from", "to"], [1, 2]], **{title: [["from", "to"], [1, 2]]})


def test_title_of_a_sheet_says_what_its_rows_are(workbook):
    titles = ["220 kV Lines", "Cables", "Breakers", "Transformers", "HVDC links"]
    grid = workbook(**{title: [["from", "to"], [k, k + 1]] for k, title in enumerate(titles)})
    assert (ends(grid), grid.equipment.dc_terminals) == (["0-1", "1-2", "2-4"], ("4",))


def test_sheet_of_branches_with_unknown_headings_is_refused(workbook):
    with pytest.raises(InputError, match="sheet 'Transformers': this sheet seems to hold"):
        workbook(Lines=[["from", "to"], [1, 2]], Transformers=[["Upper", "Lower"], [2, 3]])


def test_sheet_of_generators_takes_away_the_zibs_of_the_powers(workbook):
    sheets = {
        "Lines": [["from", "to"], [1, 2]],
        "Buses": [["bus", "pd", "qd", "pg", "qg"], [1, 0, 0, 0, 0], [2, 5, 0, 5, 0]],
    }
    assert workbook(**sheets).zibs == ("1",)
    assert workbook(**sheets, Generators=[["bus", "MW"], [1, 5]]).zibs == ()


@pytest.mark.parametrize("is_hidden", [True, False])
def test_hidden_rows_are_read_with_a_notice(tmp_path, is_hidden):
    book = openpyxl.Workbook()
    for row in (["from", "to"], [1, 2], [2, 3]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = is_hidden
    book.save(tmp_path / "a.xlsx")
    grid = read_grid(tmp_path / "a.xlsx")
    assert (ends(grid), "Hidden rows" in notices(grid)) == (["1-2", "2-3"], is_hidden)

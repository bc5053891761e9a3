"""The IEEE Common Data Format."""

import re

import pytest

from pmuplace.errors import InputError
from tests.ingest.reading import FIVE, branch, bus, ends, sample


def test_columns_that_are_blank_touch_or_have_slipped(read):
    """The count of items is wrong too, as it is in well-known files."""
    text = sample("five.cdf", "5 ITEMS", "2 ITEMS", "     40.0     10.0", "-40.00000-10.00000")
    text = re.sub(r"(?m)^   2    3.*", lambda line: " ".join(line[0].split()), text)
    grid = read("a.cdf", text.replace("   4    5  1  1 1 0", "   4    5          "))
    assert (ends(grid), grid.zibs, bus(grid, "2").shunt_b) == (FIVE, ("2", "4"), 0.19)
    assert branch(grid, "2", "3")[3:5] == branch(grid, "4", "5")[3:5] == (0.01, 0.1)


def test_condenser_at_rest_is_no_zib(read):
    assert read(
        "a.cdf", sample("five.cdf", "Yard          1  1  0", "Yard          1  1  2")
    ).zibs == ("2",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-999\nEND OF DATA\n", "", "line 14: .* cut short"),
        ("   4    5", "   4    9", "line 13: bus '9'"),
        ("BRANCH DATA", "", "no line 'BRANCH DATA FOLLOWS'"),
    ],
)
def test_faults_name_their_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read("a.cdf", sample("five.cdf", old, new))

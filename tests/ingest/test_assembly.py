"""The treatment of switches, stars and dead buses that all formats share."""

import pytest

from pmuplace.errors import InputError
from pmuplace.ingest.assembly import assemble
from pmuplace.ingest.builder import GridBuilder, Winding
from pmuplace.ingest.cursor import Cursor
from pmuplace.model.grid import Bus
from tests.ingest.reading import bus, ends, notices


def records(names="abcd", dead="", branches=()):
    builder = GridBuilder(Cursor("test"))
    for name in names:
        builder.add_bus(Bus(name, zero_injection=True), name not in dead)
    for branch in branches:
        builder.add_branch(*branch)
    return builder


def grid_of(builder):
    return assemble(builder, "test", "", "")


def test_joined_bus_answers_to_all_ids_and_keeps_their_injections():
    builder = records(branches=["ab", "bd"])
    builder.add_switch("d", "c", closed=True)
    builder.add_switch("c", "b", closed=True)
    builder.add_switch("a", "b", closed=False)
    builder.inject("d")
    builder.add_shunt("b", 1j)
    builder.add_shunt("c", 2j)
    grid = grid_of(builder)
    assert bus(grid, "d") == Bus("b", shunt_b=3.0, aliases=("c", "d"))
    assert ends(grid) == ["a-b"]
    assert "both ends at one electrical bus: b–d" in notices(grid)


def test_dead_bus_conducts_nothing():
    """Neither a switch nor a branch reaches through it, and what it cuts off is named."""
    builder = records("abcde", dead="c", branches=["ab", "ce"])
    builder.add_switch("b", "c", closed=True)
    builder.add_switch("c", "d", closed=True)
    grid = grid_of(builder)
    assert (list(grid.positions), grid.provenance.left_out) == (["a", "b"], ("c", "d", "e"))
    assert "2 buses with no in-service branch: d, e." in notices(grid)


def test_circuit_ids_are_unique_and_stated_ones_are_kept():
    grid = grid_of(records("ab", branches=["ab", "ba1", "ab1", "ab2"]))
    assert [branch.circuit for branch in grid.branches] == ["3", "1", "4", "2"]


@pytest.mark.parametrize(
    ("dead", "expected"),
    [("", ["a-d", "a-star-T", "b-star-T", "c-star-T"]), ("c", ["a-b", "a-d"]), ("bc", ["a-d"])],
)
def test_star_point_needs_three_live_windings(dead, expected):
    builder = records(dead=dead, branches=["ad"])
    builder.add_star("T", "", [Winding(name) for name in "abc"])
    grid = grid_of(builder)
    assert ends(grid) == expected
    assert [b.id for b in grid.buses if b.star_point and b.zero_injection] == ["star-T"] * (
        not dead
    )


def test_star_point_never_takes_a_real_id():
    builder = records(["a", "b", "star-T"])
    builder.add_star("T", "", [Winding(name) for name in builder.positions])
    assert len(grid_of(builder).positions) == 4


def test_grid_without_branches_is_refused():
    with pytest.raises(InputError, match="no in-service branch"):
        grid_of(records(branches=["aa"]))

from dataclasses import replace

import numpy as np
import pytest

from pmuplace.report.plots.layout import lay_out
from pmuplace.report.plots.scene import BUS_RADIUS
from tests.graphdb.samples import case, grid_of

pytestmark = pytest.mark.slow

LINE = [(1, 2), (2, 3), (3, 4), (4, 5)]


def closest(points):
    return np.sort(abs(points - points[:, None]), axis=1)[:, 1].min()


def placed(coordinates, edges=LINE, geographic=False):
    grid = grid_of("placed", edges)
    buses = (b._replace(x=x, y=y) for b, (x, y) in zip(grid.buses, coordinates, strict=True))
    return lay_out(replace(grid, buses=tuple(buses), geographic=geographic))


@pytest.mark.parametrize(
    "edges",
    [
        [(1, 2)],
        [(1, 2), (1, 2), (2, 3)],
        [(1, leaf) for leaf in range(2, 200)],
        [(i, i + 1) for i in range(1, 200)],
        [(a, b) for a in range(1, 9) for b in range(1, a)],
        [(i, i + 1) for i in range(1, 60, 2)] + [(1, 3), (1, 5)],
    ],
    ids=["pair", "parallel", "hub", "chain", "complete", "islands"],
)
def test_no_bus_covers_another_whatever_the_shape(edges):
    assert closest(lay_out(grid_of("shape", edges)).points) > 2 * BUS_RADIUS


@pytest.mark.parametrize("name", ["case14", "case_ieee30", "case118"])
def test_no_branch_runs_under_a_bus_that_it_does_not_touch(name):
    """A reader would take the bus for one of the branch's ends."""
    points = lay_out(case(name)).points
    for branch in case(name).branches:
        along = np.linspace(points[branch.source], points[branch.target], 50)
        assert abs(np.delete(points, branch[:2]) - along[:, None]).min() > BUS_RADIUS


def test_a_grid_too_large_to_draw_at_once_keeps_neighbours_near_and_is_repeatable():
    grid = case("case300")
    points = lay_out(grid).points
    lengths = [abs(points[b.source] - points[b.target]) for b in grid.branches]
    assert np.mean(lengths) < abs(points - points[:, None]).mean() / 5
    assert np.array_equal(points, lay_out(grid).points)


def test_coordinates_are_kept_but_for_scale():
    points, note = placed([(0, 0), (10, 0), (10, 10), (20, 10), (20, 30)])
    assert points - points[0] == pytest.approx([0, 1, 1 + 1j, 2 + 1j, 2 + 3j])
    assert note.startswith("Buses are at their coordinates")


def test_longitude_shrinks_with_latitude_and_wraps_at_the_date_line():
    corners = [(179, 59.5), (-179, 59.5), (-179, 60.5), (179, 60.5)]
    points, _ = placed(corners, LINE[:3], geographic=True)
    assert points - points[0] == pytest.approx([0, 1, 1 + 1j, 1j])


def test_buses_that_share_a_place_or_have_none_are_drawn_apart_and_it_is_said():
    points, note = placed([(0, 0), (0, 0), (9, 0), (9, 9), (None, None)])
    assert closest(points) > 2 * BUS_RADIUS
    assert abs(points[4] - points[3]) < abs(points[4] - points[0])
    assert "without any (1)" in note


@pytest.mark.parametrize("coordinates", [[(0, 0)] * 5, [(0, 0), (1, 1), *[(None, None)] * 3]])
def test_useless_coordinates_give_a_schematic(coordinates):
    assert placed(coordinates).note.startswith("Schematic")

"""Nets that pandapower itself makes and saves, checked against its own view of them."""

import networkx
import pytest

from pmuplace.errors import InputError
from pmuplace.ingest import read_grid
from tests.ingest.reading import bus, cut_copies, ends

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pp():
    pytest.importorskip("xlsxwriter")
    return pytest.importorskip("pandapower")


@pytest.fixture
def small(pp):
    """A ring 0-1-2-3, fed at 0 and loaded at 3, with an idle load at 1."""
    net = pp.create_empty_network(f_hz=60)
    for k in range(4):
        pp.create_bus(net, 20, name=f"00{k}", zone="north", geodata=(k, 2 * k))
    for k in range(4):
        pp.create_line(net, k, (k + 1) % 4, 1, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 0)
    pp.create_load(net, 3, 1)
    return net


def in_every_form(pp, net, folder):
    """The net's grid, having checked that its JSON and its workbook give the same."""
    pp.to_json(net, str(folder / "a.json"))
    pp.to_excel(net, str(folder / "a.xlsx"))
    grid = read_grid(net)
    for saved in map(read_grid, (folder / "a.json", folder / "a.xlsx")):
        assert (ends(saved), saved.zibs) == (ends(grid), grid.zibs)
        assert saved.equipment.areas == grid.equipment.areas
        assert saved.equipment.capacities == pytest.approx(grid.equipment.capacities)
        assert [(b.name, b.x) for b in saved.buses] == [(b.name, b.x) for b in grid.buses]
        for part in ("r", "x", "b", "tap"):
            expected = [getattr(branch, part) for branch in grid.branches]
            assert [getattr(branch, part) for branch in saved.branches] == pytest.approx(expected)
    return grid


@pytest.mark.parametrize("name", ["example_multivoltage", "create_cigre_network_mv", "case14"])
def test_neighbours_and_zibs_are_those_of_pandapower(pp, tmp_path, name):
    from pandapower import networks, topology

    net = getattr(networks, name)()
    grid = in_every_form(pp, net, tmp_path)
    home = {int(name): k for name, k in grid.positions.items() if name.isdecimal()}
    theirs = topology.create_nxgraph(net, include_dclines=False)
    pairs = {frozenset((home[a], home[b])) for a, b in theirs.edges() if home[a] != home[b]}
    ours = networkx.Graph((branch.source, branch.target) for branch in grid.branches)
    for star in [k for k, node in enumerate(grid.buses) if node.star_point]:
        ours.add_edges_from(networkx.complete_graph(list(ours[star])).edges)
        ours.remove_node(star)
    assert set(map(frozenset, ours.edges)) == pairs

    pp.runpp(net, numba=False)
    powers = net.res_bus[["p_mw", "q_mvar"]].abs().sum(axis=1)
    fixed_shunts = set(net.shunt.bus) - set(net.load.bus)
    injecting = {home[k] for k in powers.index[powers > 1e-9] if k not in fixed_shunts}
    assert set(grid.zibs) == {grid.buses[k].id for k in set(home.values()) - injecting}


def test_open_switch_and_controller_in_every_form(pp, small, tmp_path):
    from pandapower.control import ConstControl

    assert read_grid(small).zibs == ("1", "2")
    pp.create_switch(small, 2, 2, "l", closed=False)
    ConstControl(small, "load", "p_mw", small.load.index.to_series())
    grid = in_every_form(pp, small, tmp_path)
    assert (ends(grid), grid.zibs) == (["0-1", "0-3", "1-2"], ("2",))
    assert ("do not say" not in str(grid.provenance), grid.equipment.areas["1"]) == (True, "north")


def test_geodataframes_and_tables_with_several_indices(pp, small, tmp_path):
    import pandas

    geopandas = pytest.importorskip("geopandas")
    small.bus["geo"] = None
    points = geopandas.points_from_xy([5, 6, 7, 8], [1, 1, 1, 1])
    small["bus_geodata"] = geopandas.GeoDataFrame(geometry=points, crs=4326)
    small["extra"] = pandas.DataFrame({"v": [1]}, pandas.MultiIndex.from_tuples([(0, "a")]))
    pp.to_json(small, str(tmp_path / "a.json"))
    grid = read_grid(tmp_path / "a.json")
    assert (bus(grid, "2").x, grid.zibs) == (7, ("1", "2"))


@pytest.mark.parametrize("kind", ["ward", "rei"])
def test_reduced_grid_has_equivalents(pp, kind):
    from pandapower import grid_equivalents, networks

    net = networks.case9()
    pp.runpp(net, numba=False)
    reduced = grid_equivalents.get_equivalent(net, kind, [4, 8], [0], numba=False)
    grid = read_grid(reduced)
    assert len(grid.equivalent_branches) == len(reduced.impedance) > 0
    assert {grid.buses[k].id for k in grid.real_buses} == {"0", "3", "4", "8"}


def test_workbook_that_is_cut_short_is_refused(pp, small, tmp_path):
    pp.to_excel(small, str(tmp_path / "a.xlsx"))
    for path in cut_copies(tmp_path / "a.xlsx"):
        with pytest.raises(InputError, match="cut short"):
            read_grid(path)

"""Small runs, judged by the real checker, that between them use every planning option."""

from dataclasses import replace

from pmuplace.model.grid import Branch, Bus, Grid
from pmuplace.model.result import Phase
from pmuplace.model.study import Study
from pmuplace.report.analysis import Analysis
from tests.graphdb.samples import case, grid_of, run_on

HOSTILE = (
    "=1+1",
    "</script><script>window.injected=1</script>",
    '<img src=x onerror="window.injected=1">',
    "$\\nosuch{$ [bold]{{7*7}}",
    "Łódź 北京\x1b[2J",
)


def analysed(grid, pmus, study=None, **changes):
    return Analysis(grid, run_on(grid, pmus, study=study, **changes))


def on_case14(pmus=(2, 6, 9), study=None, **changes):
    """By default Case 2, in which bus 8 is observed only through ZIB 7."""
    return analysed(case("case14"), pmus, study, **changes)


def on_a_budget(**changes):
    """Two PMUs that leave buses 1, 2 and 3 dark."""
    return on_case14([6, 9], Study.case(2, budget=2), **changes)


def in_phases():
    """An installed unit at bus 2; then bus 9, and then bus 6."""
    study = Study.case(2, existing=[2], default_cost=40_000, costs={9: 1_250_000.5}, phases=[1, 1])
    run = on_case14(study=study)
    _, six, nine = run.verdict.units
    phases = (Phase((nine,), 1_250_000.5, 10, 10), Phase((six,), 40_000, 14, 14))
    return Analysis(run.grid, replace(run.result, phases=phases))


def with_channels():
    """Two devices at the hub of a star, which each read two of its four branches."""
    grid = grid_of("star", [(1, 2), (1, 3), (1, 4), (1, 5)])
    return analysed(grid, ["1:2+3", "1:4+5"], Study(channels=2))


def with_a_star_point():
    """A transformer joins 1, 2 and 3 at star point 4. PMUs at 1 and 5 leave bus 3 to derive."""
    return analysed(grid_of("windings", [(1, 4), (2, 4), (3, 4), (2, 5)], stars=[4]), [1, 5])


def by_substation():
    study = Study(by_substation=True, substations={2: "West", 3: "West"}, default_cost=7)
    return analysed(grid_of("line", [(1, 2), (2, 3), (3, 4)]), [2], study)


def with_meters():
    study = Study(flow_meters=[(2, 3)], injection_meters=[3])
    return analysed(grid_of("line", [(1, 2), (2, 3), (3, 4)]), [1], study)


def above_100_kv():
    """A line of five buses, of which the last three are out of scope and the last two dark."""
    grid = grid_of("levels", [(1, 2), (2, 3), (3, 4), (4, 5)])
    buses = tuple(bus._replace(base_kv=220 if i < 2 else 20) for i, bus in enumerate(grid.buses))
    return analysed(replace(grid, buses=buses), [2], Study(min_kv=100))


def rank_deficient():
    """ZIBs 2 and 3 have the same impedances to buses 4 and 5, so their equations are one."""
    grid = grid_of("twins", [(1, 2), (1, 3), (2, 4), (2, 5), (3, 4), (3, 5)], zibs=[2, 3])
    branches = tuple(branch._replace(r=0.0, x=0.1) for branch in grid.branches)
    return analysed(replace(grid, branches=branches), [1], Study(zib_model="joint"))


def with_a_coupler(**options):
    """ZIB 2 gives bus 4 over a line with a thousand times the impedance of its coupler to 3."""
    grid = grid_of("coupler", [(1, 2), (1, 3), (2, 3), (2, 4)], zibs=[2])
    branches = tuple(
        branch._replace(r=0.0, x=x)
        for branch, x in zip(grid.branches, (0.1, 0.1, 0.0001, 0.1), strict=True)
    )
    return analysed(replace(grid, branches=branches), [1], Study.case(2, **options))


def over_the_error_limit():
    return with_a_coupler(max_error=10, budget=1)


def in_two_cases():
    """The later case has the noisy coupler, a branch from 1 to 5, and a bus 6 with its own unit."""
    coupled = with_a_coupler().grid
    first = replace(coupled, branches=tuple(b._replace(x=0.1) for b in coupled.branches))
    added = (Branch(0, 4, "1", 0.0, 0.1), Branch(4, 5, "1", 0.0, 0.1))
    later = Grid("later", (*coupled.buses, Bus("5"), Bus("6")), (*coupled.branches, *added))
    prices = {"site_cost": 120_000_000, "default_cost": 10_000}
    study = Study.case(2, also=[later], measure=[("voltage", 6), ("current", 2, 1)], **prices)
    return analysed(first, ["1:2/0+3/1+5", "6:5"], replace(study, channels=3))


def with_equivalents():
    """Bus 4 is an equivalent, and so is the branch from 1 to ZIB 3."""
    grid = grid_of("reduced", [(1, 2), (2, 3), (3, 4), (1, 3)], zibs=[3])
    grid = replace(grid, equivalent_buses=frozenset([3]), equivalent_branches=frozenset([3]))
    return analysed(grid, [2], Study.case(2))


def with_hostile_names():
    """A line of buses with coordinates, whose every text is code in some language."""
    buses = tuple(
        Bus(name, name, substation=name, zero_injection=i == 3, x=19.0 + i, y=52.0 + i % 2)
        for i, name in enumerate(HOSTILE)
    )
    branches = tuple(Branch(i, i + 1) for i in range(4))
    return analysed(Grid(" ".join(HOSTILE), buses, branches, geographic=True), HOSTILE[0:3:2])


EVERY_KIND = (
    on_case14,
    on_a_budget,
    in_phases,
    with_channels,
    with_a_star_point,
    by_substation,
    with_meters,
    above_100_kv,
    rank_deficient,
    with_a_coupler,
    over_the_error_limit,
    in_two_cases,
    with_equivalents,
    with_hostile_names,
)

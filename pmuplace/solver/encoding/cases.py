"""The model of one grid, and of several cases side by side.

Several cases make one model whose buses, equations and branches are those of all of them, and whose
columns are shared. So a fort of any case is a fort of the model.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmuplace.model.problem import Problem
from pmuplace.solver.arrays import NONE, Ints, Links, Lists, Longs
from pmuplace.solver.encoding.columns import Columns, Readings
from pmuplace.solver.encoding.model import CoverModel, Network, link, owners
from pmuplace.solver.encoding.rows import Cut


def model_of(
    problem: Problem, columns: Columns, cost: Longs, ends: Ints, centrality: ArrayLike
) -> tuple[CoverModel, list[Cut]]:
    """What has to be observed in one grid, and a row for each reading that has to be taken."""
    study, num_buses = problem.study, len(problem.grid.buses)
    readings = columns.readings(problem, ends)
    network = _network(problem, len(columns.site), readings, ends)
    weight = np.zeros(num_buses, dtype=np.int64)
    weight[list(problem.weights)] = 1
    is_direct = (study.budget is None) * (weight > 0) * (np.diff(network.equations.start) == 0)
    least = ((1 + study.loses_pmu) * is_direct).astype(np.int32)
    for bus, times in problem.redundancy.items():
        least[bus] = max(least[bus], min(times, len(columns.site) + 1))
    is_real = np.zeros(num_buses, dtype=np.int64)
    is_real[list(problem.site_of)] = 1
    gain = network.sees.lists.as_matrix(num_buses) @ is_real
    merged = _merged(network, np.asarray(centrality))
    return CoverModel(network, weight, least, cost, gain, merged), _mandated(problem, readings)


def stack(models: Sequence[CoverModel], shared: Sequence[Longs], cost: Longs) -> CoverModel:
    """One model of all the cases, with the first one's gain.

    Column c of case i is column ``shared[i][c]`` of the whole.
    """
    networks = [model.network for model in models]
    first_bus = np.cumsum([0, *(len(model.weight) for model in models)])
    first_branch = np.cumsum([0, *(len(network.ends) for network in networks)])
    first_equation = np.cumsum([0, *(len(network.centre) for network in networks)])

    def shifted(parts: Sequence[Ints], firsts: Longs) -> Ints:
        moved = (np.where(a == NONE, NONE, a + by) for a, by in zip(parts, firsts, strict=False))
        return np.concatenate(list(moved)).astype(np.int32)

    def columns_of(parts: Sequence[Lists | Links]) -> Longs:
        return np.concatenate([own[owners(part)] for own, part in zip(shared, parts, strict=True)])

    column = columns_of([n.sees for n in networks])
    bus = shifted([n.sees.to for n in networks], first_bus)
    via = shifted([n.sees.via for n in networks], first_branch)
    equation = shifted([owners(n.members).astype(np.int32) for n in networks], first_equation)
    member = shifted([n.members.to for n in networks], first_bus)
    over = shifted([n.members.via for n in networks], first_branch)
    network = networks[0]._replace(
        sees=link(len(cost), column, bus, via),
        seen_by=link(first_bus[-1], bus, column, via),
        members=link(first_equation[-1], equation, member, over),
        equations=link(first_bus[-1], member, equation, over).lists,
        centre=shifted([n.centre for n in networks], first_bus),
        own=shifted([n.own for n in networks], first_equation),
        ends=shifted([n.ends for n in networks], first_bus),
        rounds=max(n.rounds for n in networks),
    )
    gain = np.zeros(len(cost), dtype=np.int64)
    gain[shared[0]] = models[0].gain
    beside = shifted([model.merged.to for model in models], first_bus)
    merged = link(len(cost), columns_of([model.merged for model in models]), beside, beside).lists
    weight = np.concatenate([model.weight for model in models])
    least = np.concatenate([model.least for model in models])
    return CoverModel(network, weight, least, cost, gain, merged)


def _mandated(problem: Problem, readings: Readings) -> list[Cut]:
    wanted = np.isin(readings.bus, [bus for mandate in problem.mandates for bus in mandate.buses])
    readers = defaultdict(list)
    entries = (part[wanted].tolist() for part in (readings.column, readings.bus, readings.branch))
    for column, bus, branch in zip(*entries, strict=True):
        readers[bus, None if branch == NONE else branch].append(column)
    rows = ({c for bus in m.buses for c in readers[bus, m.branch]} for m in problem.mandates)
    return [Cut(np.array(sorted(row), dtype=np.int32)) for row in rows]


def _network(problem: Problem, num_columns: int, readings: Readings, ends: Ints) -> Network:
    study, num_buses = problem.study, len(problem.grid.buses)
    can_derive = problem.rounds != 0
    centres = np.array(sorted(problem.balanced) if can_derive else [], dtype=np.int32)
    metered = np.array(problem.flow_meters if can_derive else [], dtype=np.int32)
    count = len(centres) + len(metered)
    own = np.full(num_buses, NONE, dtype=np.int32)
    own[centres] = np.arange(len(centres))
    equation = np.concatenate([own, own[ends].ravel(), np.arange(len(centres), count).repeat(2)])
    member = np.concatenate([np.arange(num_buses), ends[:, ::-1].ravel(), ends[metered].ravel()])
    over = np.concatenate([np.full(num_buses, NONE), np.arange(ends.size) // 2, metered.repeat(2)])
    equation, member, over = (entries[equation != NONE] for entries in (equation, member, over))
    column, via = readings.column, readings.branch
    bus = np.where(via == NONE, readings.bus, ends[via].sum(axis=1) - readings.bus)
    return Network(
        sees=link(num_columns, column, bus, via),
        seen_by=link(num_buses, bus, column, via),
        members=link(count, equation, member, over),
        equations=link(num_buses, member, equation, over).lists,
        centre=np.pad(centres, (0, len(metered)), constant_values=NONE),
        own=own,
        ends=ends,
        rounds=min(problem.rounds or 0, count),
        is_strict=study.zib_model == "strict",
        is_joint=study.zib_model == "joint",
        loses_unit=study.loses_pmu,
        loses_line=study.loses_line,
    )


def _merged(network: Network, centrality: np.ndarray) -> Lists:
    """Merge each ZIB into its most central neighbour, whose units then border the ZIB's buses."""
    members, sight, num_buses = network.members, network.sees, len(centrality)
    equation = owners(members)
    pull = np.where(members.to == network.centre[equation], -1, centrality[members.to])
    hosts = members.to[np.lexsort((pull, equation))[members.start[1:] - 1]]
    hosted = Lists(np.arange(len(hosts) + 1, dtype=np.int32), hosts).as_matrix(num_buses)
    seen = sight.lists.as_matrix(num_buses)
    at_home = sparse.csr_array((sight.via == NONE, sight.to, sight.start), shape=seen.shape)
    beside = (at_home @ hosted.T @ members.lists.as_matrix(num_buses)).astype(bool)
    return Lists.of(sparse.csr_array(beside > seen.astype(bool)))

"""From a problem to arrays, and from the solver's numbers back to the planner's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmuplace.model.placement import units_at
from pmuplace.model.problem import Problem
from pmuplace.model.verdict import Unit
from pmuplace.solver.arrays import NONE, Ints, Lists, Mask
from pmuplace.solver.encoding.amounts import DIGITS, Amounts
from pmuplace.solver.encoding.columns import Columns
from pmuplace.solver.encoding.model import CoverModel, Network, link, owners
from pmuplace.solver.encoding.rows import Cut, Rows

if TYPE_CHECKING:
    from pmuplace.model.snapshot import Snapshot


@dataclass(frozen=True)
class Encoding:
    """A problem's model. Existing units are required in it, and ``refund`` is their exact cost.

    ``costs`` has an entry for each column, and ``weights`` for each of the model's buses.
    """

    problem: Problem
    columns: Columns
    model: CoverModel
    costs: Amounts
    weights: Amounts
    refund: int

    @classmethod
    def of(cls, problem: Problem, snapshot: "Snapshot") -> "Encoding":
        graph = snapshot.graph
        return cls.on(problem, graph.get_edgelist(), graph.vs["degree_centrality"])

    @classmethod
    def on(cls, problem: Problem, edges: ArrayLike, centrality: ArrayLike) -> "Encoding":
        study, num_buses = problem.study, len(problem.grid.buses)
        ends = np.array(edges, dtype=np.int32)
        columns = Columns.of(problem)
        network = _network(problem, columns, ends)
        costs = Amounts.of(np.array([site.cost for site in problem.sites])[columns.site])
        is_full = study.budget is None
        weight = np.zeros(num_buses, dtype=np.int64)
        weight[list(problem.weights)] = 1
        underivable = np.diff(network.equations.start) == 0
        least = (is_full * (1 + study.loses_pmu) * (weight > 0) * underivable).astype(np.int32)
        for bus, times in problem.redundancy.items():
            least[bus] = max(least[bus], min(times, len(columns.site) + 1))
        is_real = np.zeros(num_buses, dtype=np.int64)
        is_real[list(problem.site_of)] = 1
        sight = network.sees.lists.as_matrix(num_buses)
        merged = _merged(network, np.asarray(centrality))
        model = CoverModel(network, weight, least, costs.coarse, sight @ is_real, merged)
        # A free site is always taken, since it can only raise the SORI.
        taken = [
            Cut(columns.at(i))
            for i, site in enumerate(problem.sites)
            if site.existing or site.required or not (site.cost or site.forbidden)
        ]
        model = model.requiring(Rows.from_cuts(taken, model.num_columns))
        weights = Amounts.of([problem.weights.get(bus, 0) for bus in range(len(model.weight))])
        if not is_full:
            model = model._replace(weight=weights.coarse)
        existing = (columns.at(i)[0] for i, site in enumerate(problem.sites) if site.existing)
        return cls(problem, columns, model, costs, weights, sum(costs.exact[c] for c in existing))

    @property
    def notices(self) -> list[str]:
        if self.costs.step == 1 or self.problem.study.budget is not None:
            return []
        return [
            f"The costs span more than {DIGITS} digits, so the search rounds them. The cost and "
            "its lower bound hold for your own figures, but may not meet. For a proof, round the "
            "costs, and forbid a site instead of pricing it out."
        ]

    def units(self, placement: Mask) -> tuple[Unit, ...]:
        return units_at(self.problem, self.columns.devices(placement))

    def value_of(self, placement: Mask) -> float:
        """A placement's objective as users see it: the money for new units, or the count of all."""
        return self.objective_from(self.exact_cost(placement))

    def exact_cost(self, placement: Mask) -> int:
        """Unlike the model's own costs, this is never rounded."""
        return int(self.costs.exact[placement].sum())

    def exact_bound(self, bound: int) -> int:
        """A lower bound on the exact cost, from one on the model's."""
        return self.costs.exact_bound(bound, self.model.num_columns)

    def objective_from(self, cost: int) -> float:
        """An exact cost, or a bound on it, as users see it."""
        return (
            self.costs.value(max(cost - self.refund, 0)) if self.problem.study.has_costs else cost
        )

    def cost_from(self, objective: float) -> int:
        """The inverse of ``objective_from``."""
        return self.costs.within(objective) + self.refund * self.problem.study.has_costs

    def allowance(self, budget: float) -> int:
        """The highest exact cost that a budget allows."""
        return min(self.costs.within(budget) + self.refund, int(self.costs.exact.sum()))

    def installed(self, placement: Mask) -> Mask:
        """The existing units of a placement: the first at each existing site."""
        chosen, installed = np.flatnonzero(placement), np.zeros_like(placement)
        sites, first = np.unique(self.columns.site[chosen], return_index=True)
        installed[chosen[first]] = [self.problem.sites[site].existing for site in sites]
        return installed

    def intact_model(self) -> CoverModel:
        """The model with the buses' own weights, but no outage and no side condition."""
        network = self.model.network._replace(loses_unit=False, loses_line=False)
        least = np.zeros_like(self.model.least)
        return self.model._replace(network=network, weight=self.weights.coarse, least=least)

    def seeing(self, buses: Sequence[int], without_branch: int | None = None) -> Ints:
        """The columns that see any of some buses, if need be while a branch is out."""
        seen_by = self.model.network.seen_by
        entries = np.concatenate([np.arange(*seen_by.start[bus : bus + 2]) for bus in buses])
        return np.unique(seen_by.to[entries[seen_by.via[entries] != without_branch]])


def _network(problem: Problem, columns: Columns, ends: Ints) -> Network:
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
    column, bus, via = columns.sightings(problem, ends)
    return Network(
        sees=link(len(columns.site), column, bus, via),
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

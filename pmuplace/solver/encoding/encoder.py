"""From a problem to arrays, and from the solver's numbers back to the planner's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmuplace.model.placement import devices_of, units_at
from pmuplace.model.problem import Problem
from pmuplace.model.verdict import Unit
from pmuplace.solver.arrays import Ints, Longs, Mask
from pmuplace.solver.encoding.amounts import DIGITS, Amounts
from pmuplace.solver.encoding.cases import model_of, stack
from pmuplace.solver.encoding.charges import Charges, bundled, list_bundles, price
from pmuplace.solver.encoding.columns import Columns
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.encoding.rows import Cut, Rows

if TYPE_CHECKING:
    from pmuplace.model.snapshot import Snapshot


class View(NamedTuple):
    """One grid of a model that has several, or whose columns are bundles.

    ``encoding`` is that grid's alone, with a device for each column. ``holders`` has a row for each
    of those, with the model's columns that hold the device.
    """

    encoding: "Encoding"
    holders: sparse.csr_array
    first_bus: int

    def placement(self, whole: Mask) -> Mask:
        own: Mask = self.holders @ whole > 0
        return own

    def lifted(self, cut: Cut) -> Cut:
        """The same row in the model."""
        holders = self.holders
        return cut._replace(
            columns=np.unique(holders[cut.columns].indices).astype(np.int32),
            buses=[self.first_bus + bus for bus in cut.buses],
            remedies=[int(holders[[column]].indices.min()) for column in cut.remedies],
        )


@dataclass(frozen=True)
class Encoding:
    """A problem's model. Existing units are required in it, and ``refund`` is their exact cost.

    ``columns`` lists the devices. They are the model's columns, unless those are ``bundles`` of
    them. ``costs`` has an entry for each of the model's columns, and ``weights`` for each of its
    buses. Where devices share ``charges``, a column costs what it would alone at its station.

    With several cases a bus has its weight in the first that has it, and counts only if it is
    observed in the others too: ``twins`` pairs it with each of its places there.
    """

    problem: Problem
    columns: Columns
    model: CoverModel
    costs: Amounts
    weights: Amounts
    refund: int
    twins: Longs
    views: Sequence[View] = ()
    charges: Charges | None = None
    bundles: sparse.csr_array | None = None

    @classmethod
    def of(cls, problem: Problem, snapshot: "Snapshot", by_device: bool = False) -> "Encoding":
        """``by_device`` keeps every placement, where bundles keep only enough to hold a best."""
        graph, study = snapshot.graph, problem.study
        encoding = cls.on(problem, graph.get_edgelist(), graph.vs["degree_centrality"])
        if by_device or study.is_partial or study.max_error is not None:
            return encoding
        return encoding._in_bundles()

    @classmethod
    def on(cls, problem: Problem, edges: ArrayLike, centrality: ArrayLike) -> "Encoding":
        """``edges`` and ``centrality`` are those of the first grid."""
        ends, columns = np.array(edges, dtype=np.int32), Columns.of(problem)
        costs, charges = price(problem, columns)
        views: list[View] = []
        if problem.cases:
            model, mandated, views = _side_by_side(problem, columns, costs, ends, centrality)
        else:
            model, mandated = model_of(problem, columns, costs.coarse, ends, centrality)
        taken, existing = _taken(problem, columns)
        model = model.requiring(Rows.from_cuts([*taken, *mandated], model.num_columns))
        weights, twins = _weights(problem, len(model.weight))
        refund = sum(costs.exact[column] for column in existing)
        encoding = cls(problem, columns, model, costs, weights, refund, twins, views, charges)
        if problem.study.budget is None:
            return encoding
        return replace(encoding, model=model._replace(weight=encoding._coarse_weights()))

    def _in_bundles(self) -> "Encoding":
        if self.charges is None or (bundles := list_bundles(self.model, self.charges)) is None:
            return self
        model, costs = bundled(self.model, self.costs, self.charges, bundles)
        whole = View(self, sparse.eye_array(self.model.num_columns, format="csr"), 0)
        views = [v._replace(holders=v.holders @ bundles.T.tocsr()) for v in self.views or [whole]]
        return replace(self, model=model, costs=costs, views=views, bundles=bundles)

    @property
    def links(self) -> Charges | None:
        """The charges that the model's costs overstate, so that its covers bound nothing."""
        return self.charges if self.bundles is None else None

    @property
    def notices(self) -> list[str]:
        if self.costs.step == 1 or self.problem.study.budget is not None:
            return []
        return [
            f"The costs span more than {DIGITS} digits, so the search rounds them. The cost and "
            "its lower bound hold for your own figures, but may not meet. For a proof, round the "
            "costs, and forbid a site instead of pricing it out."
        ]

    def _devices(self, placement: Mask) -> Mask:
        return placement if self.bundles is None else placement @ self.bundles > 0

    def units(self, placement: Mask) -> tuple[Unit, ...]:
        return units_at(self.problem, self.columns.devices(self._devices(placement)))

    def placement_of(self, units: Sequence[Unit]) -> Mask:
        """The inverse of ``units``; a unit that no column stands for is left out."""
        left = self.columns.placement(devices_of(self.problem, units))
        if self.bundles is None:
            return left
        sizes, placement = np.diff(self.bundles.indptr), np.zeros(self.model.num_columns, bool)
        fitting = np.flatnonzero(self.bundles @ left == sizes)
        for bundle in fitting[np.argsort(-sizes[fitting], kind="stable")]:
            devices = self.bundles.indices[slice(*self.bundles.indptr[bundle : bundle + 2])]
            if left[devices].all():
                placement[bundle], left[devices] = True, False
        return placement

    def canonical(self, placement: Mask) -> Mask:
        """The same devices, on the first copies of each column. Bundles have no copies."""
        return self.columns.canonical(placement) if self.bundles is None else placement

    def value_of(self, placement: Mask) -> float:
        """A placement's objective as users see it: the money for new units, or the count of all."""
        return self.objective_from(self.exact_cost(placement))

    def exact_cost(self, placement: Mask) -> int:
        """Unlike the model's own costs, this is never rounded, and pays each charge once."""
        if self.charges is not None:
            return self.charges.total(self._devices(placement))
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
        """The existing units of a placement whose columns are devices."""
        installed = np.zeros_like(placement)
        installed[placement] = [unit.existing for unit in self.units(placement)]
        return installed

    def _coarse_weights(self) -> Longs:
        """For the heuristics, which add up the cases, a bus has its weight in each."""
        coarse = self.weights.coarse.copy()
        np.add.at(coarse, self.twins[:, 1], self.weights.coarse[self.twins[:, 0]])
        return coarse

    def intact_model(self) -> CoverModel:
        """The model with the buses' own weights, but no outage and no side condition."""
        network = self.model.network._replace(loses_unit=False, loses_line=False)
        least = np.zeros_like(self.model.least)
        return self.model._replace(network=network, weight=self._coarse_weights(), least=least)

    def seeing(self, buses: Sequence[int], without_branch: int | None = None) -> Ints:
        """The columns that see any of some buses, if need be while a branch is out."""
        seen_by = self.model.network.seen_by
        entries = np.concatenate([np.arange(*seen_by.start[bus : bus + 2]) for bus in buses])
        return np.unique(seen_by.to[entries[seen_by.via[entries] != without_branch]])


def _side_by_side(
    problem: Problem, columns: Columns, costs: Amounts, ends: Ints, centrality: ArrayLike
) -> tuple[CoverModel, list[Cut], list[View]]:
    """The model of all cases, the rows of their mandates, and a view of each."""
    views: list[View] = []
    mandated: list[Cut] = []
    shared, first_bus = [], 0
    identity = sparse.eye_array(len(columns.site), format="csr")
    for case in problem.cases:
        grid = case.problem.grid
        if views:
            ends = np.array([(b.source, b.target) for b in grid.branches], dtype=np.int32)
            centrality = [len(links) for links in grid.links]  # Only its order matters.
        kept, own = columns.in_case(case)
        own_costs = costs.with_exact(costs.exact[kept])
        model, rows = model_of(case.problem, own, own_costs.coarse, ends, centrality)
        weights, twins = _weights(case.problem, len(grid.buses))
        alone = Encoding(case.problem, own, model, own_costs, weights, 0, twins)
        views.append(View(alone, identity[kept], first_bus))
        mandated += map(views[-1].lifted, rows)
        shared.append(kept)
        first_bus += len(grid.buses)
    return stack([view.encoding.model for view in views], shared, costs.coarse), mandated, views


def _taken(problem: Problem, columns: Columns) -> tuple[list[Cut], list[int]]:
    """A row for each unit that every placement has, and a column for each existing unit."""
    rows, existing = [], []
    for i, site in enumerate(problem.sites):
        # A free site is always taken, since it can only raise the SORI.
        is_free = not (site.cost or site.station.charge or site.forbidden)
        if site.existing or site.required or is_free:
            own, fixed = columns.at(i), len(site.fixed)
            rows += [Cut(own[c : c + 1]) for c in range(fixed)]
            rows += [Cut(own[fixed:])] * (is_free or not fixed)
            existing += own[: fixed or site.existing].tolist()
    return rows, existing


def _weights(problem: Problem, num_buses: int) -> tuple[Amounts, Longs]:
    """The weights of the model's buses, and the twins."""
    cases, twins = problem.each_case, []
    weights = np.zeros(num_buses)
    if problem.cases:
        first_bus = np.cumsum([0, *(len(case.grid.buses) for case in cases)]).tolist()
        for (number, bus), *others in problem.counted:
            weights[first_bus[number] + bus] = cases[number].weights[bus]
            twins += [(first_bus[number] + bus, first_bus[case] + twin) for case, twin in others]
    else:
        weights[list(problem.weights)] = list(problem.weights.values())
    return Amounts.of(weights), np.array(twins, dtype=np.int64).reshape(-1, 2)

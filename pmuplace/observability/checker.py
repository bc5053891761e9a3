"""The judge of every placement, ours or anyone's."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from pmuplace.model.problem import Problem
from pmuplace.model.study import BranchId
from pmuplace.model.sums import total
from pmuplace.model.verdict import Unit, Verdict
from pmuplace.observability.constraints import cost_of, violations
from pmuplace.observability.numerical import Admittances, admittances, rank_deficient_regions
from pmuplace.observability.observation import Observation
from pmuplace.observability.scores import scores


class Checker:
    """Judges placements against one problem, on the real grid."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._last: tuple[Observation, list[list[int]]] | None = None

    @cached_property
    def _admittances(self) -> Admittances | None:
        return admittances(self.problem)

    def check(self, units: Sequence[Unit]) -> Verdict:
        grid, study, weights = self.problem.grid, self.problem.study, self.problem.weights
        observation, regions = self._observe(units)
        by_unit, by_branch = self._losses(observation)
        at_risk: set[int] = set().union(*by_unit.values(), *by_branch.values())
        deficient = {bus for region in regions for bus in region if bus in observation.steps}
        observed = weights.keys() - observation.dark - at_risk - deficient
        broken = violations(observation)
        observable = len(observed) == len(weights)
        is_exact = self._admittances is not None and self._admittances.is_complete
        numerically = not regions and observation.dark.isdisjoint(weights)
        return Verdict(
            valid=not broken and (observable or study.budget is not None),
            observable=observable,
            units=tuple(units),
            cost=cost_of(self.problem, units),
            unobserved=self._in_scope(observation.dark),
            at_risk=self._in_scope(at_risk),
            critical_pmus=tuple(units[unit].site for unit in by_unit),
            critical_branches=tuple(
                BranchId(grid.buses[b.source].id, grid.buses[b.target].id, b.circuit)
                for b in map(grid.branches.__getitem__, by_branch)
            ),
            violations=tuple(broken),
            numerically_observable=numerically if is_exact or regions else None,
            rank_deficient=self._in_scope(deficient),
            observed=len(observed),
            observed_weight=total(weights[bus] for bus in observed),
            **scores(observation),
        )

    def rank_deficient(self, units: Sequence[Unit]) -> list[list[int]]:
        """Regions of the intact grid where the topology promises more than the numbers give."""
        return self._observe(units)[1]

    def _observe(self, units: Sequence[Unit]) -> tuple[Observation, list[list[int]]]:
        """The last placement is remembered, since its rank is often asked before the rest."""
        last = self._last
        if last is None or last[0].units != tuple(units):
            observation, equations = Observation(self.problem, units), self._admittances
            regions = [] if equations is None else rank_deficient_regions(observation, equations)
            last = self._last = observation, regions
        return last

    def _losses(self, observation: Observation) -> tuple[dict[int, set[int]], dict[int, set[int]]]:
        """What each of the study's outages darkens, for the units and branches that darken any."""
        study, in_scope = self.problem.study, self.problem.weights.keys()
        units = range(len(observation.units) if study.loses_pmu else 0)
        branches = range(len(self.problem.grid.branches) if study.loses_line else 0)
        return (
            {u: lost for u in units if (lost := in_scope & observation.lost_without_unit(u))},
            {k: lost for k in branches if (lost := in_scope & observation.lost_without_branch(k))},
        )

    def _in_scope(self, buses: Iterable[int]) -> tuple[str, ...]:
        problem = self.problem
        return tuple(problem.grid.buses[b].id for b in sorted(buses) if b in problem.weights)

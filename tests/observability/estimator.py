"""A dense state estimator written from the noise model alone, and random grids to try it on."""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space


def with_impedances(rng, grid):
    """Lines, transformers and a few couplers, with charging and shunts here and there."""
    branches = [
        branch._replace(
            r=rng.uniform(0, 0.05) * scale,
            x=rng.uniform(0.02, 0.4) * scale,
            b=rng.choice((0, rng.uniform(0, 0.2))),
            tap=rng.choice((1, 1, rng.uniform(0.9, 1.1))),
            shift=rng.choice((0, 0, 0, rng.uniform(-30, 30))),
        )
        for branch in grid.branches
        for scale in [rng.choice((1, 1, 1, 1, 5, 0.01))]
    ]
    buses = [bus._replace(shunt_b=rng.choice((0, 0, 0.2))) for bus in grid.buses]
    return replace(grid, buses=tuple(buses), branches=tuple(branches))


class DenseEstimator:
    """The estimator of some units, perhaps with one branch out. Buses are positions."""

    def __init__(self, grid, study, units, out=None):
        self.grid, self.unit_vectors = grid, np.eye(len(grid.buses), dtype=complex)
        self.in_service = [k for k in range(len(grid.branches)) if k != out]
        phasors = [reading for unit in units for reading in self._phasors(unit)]
        self.num_phasors = len(phasors)
        usable = [
            i for i in range(len(grid.buses)) if self._at(i) and not self._at(i) & self._equivalents
        ]
        zibs = [i for i in usable if grid.buses[i].zero_injection and study.zib_model != "none"]
        metered = {grid.positions[bus] for bus in study.injection_meters}
        meters = [(self._balance(i), 1) for i in usable if i in metered and i not in zibs]
        for k in self.in_service:
            source = grid.branches[k].source
            if self._is_among(k, study.flow_meters):
                meters.append((self._current(source, k), self._current_error(k)))
        readings = [*phasors, *meters]
        self.rows = np.array([row for row, _ in readings]).reshape(-1, len(grid.buses))
        self.errors = np.array([error for _, error in readings], dtype=float)
        balances = [row / (abs(row).max() or 1) for row in map(self._balance, zibs)]
        self.states = null_space(balances, rcond=1e-11) if zibs else self.unit_vectors
        weighted = self.rows / self.errors[:, None] @ self.states
        left, values, right = np.linalg.svd(weighted)
        rank = (values > 1e-10).sum()
        inverse = right[:rank].conj().T / values[:rank] @ left[:, :rank].conj().T
        self.gain = self.states @ inverse
        self.is_determined = np.linalg.norm(self.states @ right[rank:].conj().T, axis=1) < 1e-8

    @property
    def factors(self):
        return np.where(self.is_determined, np.linalg.norm(self.gain, axis=1), np.inf)

    def simulate(self, draws):
        """Each bus's RMS error, and each phasor's residual variance, over noisy readings."""
        rng = np.random.default_rng(0)

        def noise(count):
            return (rng.normal(size=(count, draws)) + 1j * rng.normal(size=(count, draws))) / 2**0.5

        voltages = self.states @ noise(self.states.shape[1])
        errors = self.errors[:, None]
        readings = self.rows @ voltages + errors * noise(len(errors))
        estimates = self.gain @ (readings / errors)
        residuals = ((readings - self.rows @ estimates) / errors)[: self.num_phasors]
        spread = np.sqrt(np.mean(abs(estimates - voltages) ** 2, axis=1))
        return spread, np.mean(abs(residuals) ** 2, axis=1)

    @property
    def _equivalents(self):
        return self.grid.equivalent_branches

    def _at(self, bus):
        branches = self.grid.branches
        return {k for k in self.in_service if bus in (branches[k].source, branches[k].target)}

    def _is_among(self, k, named):
        branch, buses = self.grid.branches[k], self.grid.buses
        ends = {buses[branch.source].id, buses[branch.target].id}
        return any({b.source, b.target} == ends and b.circuit == branch.circuit for b in named)

    def _phasors(self, unit):
        for bus in (self.grid.positions[name] for name in unit.buses):
            yield self.unit_vectors[bus], 1
            for k in self._at(bus) - self._equivalents:
                if unit.branches is None or self._is_among(k, unit.branches):
                    yield self._current(bus, k), self._current_error(k)

    def _current(self, bus, k):
        branch = self.grid.branches[k]
        ratio = branch.tap * np.exp(1j * np.radians(branch.shift))
        inner, far = self.unit_vectors[branch.source] / ratio, self.unit_vectors[branch.target]
        through = (inner - far) / complex(branch.r, branch.x)
        if bus == branch.source:
            return (through + 0.5j * branch.b * inner) / ratio.conjugate()
        return 0.5j * branch.b * far - through

    def _current_error(self, k):
        return min(1, 0.1 / abs(complex(self.grid.branches[k].r, self.grid.branches[k].x)))

    def _balance(self, bus):
        shunt = complex(self.grid.buses[bus].shunt_g, self.grid.buses[bus].shunt_b)
        return shunt * self.unit_vectors[bus] + sum(self._current(bus, k) for k in self._at(bus))


def after_each_outage(grid, study, units):
    """The estimator without each unit and without each branch, as far as the study loses them."""
    for lost in range(len(units) if study.loses_pmu else 0):
        yield (lost, None), DenseEstimator(grid, study, units[:lost] + units[lost + 1 :])
    for lost in range(len(grid.branches) if study.loses_line else 0):
        yield (None, lost), DenseEstimator(grid, study, units, out=lost)

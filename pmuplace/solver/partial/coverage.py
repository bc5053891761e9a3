"""A mixed-integer program for what one or more nested placements observe.

Each stage has variables for the columns placed, the buses known in the intact grid, the buses
that count as observed, and the share of each equation spent on each of its buses. An equation
can be spent once, and only if all its buses are known. That is exact for ``joint`` and generous
otherwise; whenever a solution claims a bus falsely, the row of a fort around that bus is added.
After the stages come the variables of the stations whose devices share a charge.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from pmuplace.solver.arrays import NONE, Lists, Longs, Mask, Wholes, positions, reseed
from pmuplace.solver.encoding.model import CoverModel, owners
from pmuplace.solver.encoding.rows import Cut, Rows
from pmuplace.solver.exact.highs import BASE, Floats, Program
from pmuplace.solver.partial.annealing import OutageLosses, weigh_dark
from pmuplace.solver.separation.forts import FortSeparator
from pmuplace.solver.separation.propagation import DARK, ObservationState
from pmuplace.solver.state import Context


class CoverageOracle:
    """Says which buses a placement observes, and why not the others."""

    def __init__(self, model: CoverModel, context: Context) -> None:
        self.model, self._context = model, context
        self._separator, self._losses = (
            FortSeparator(model, context.settings.params),
            OutageLosses.of(model),
        )
        self._last: tuple[bytes, list[Cut]] = (b"", [])

    def _state_of(self, placement: Mask) -> ObservationState:
        state = ObservationState.of(self.model, placement)
        weigh_dark(self.model.network, state, self._losses, positions(placement))
        return state

    def _cuts(self, placement: Mask) -> list[Cut]:
        if self._last[0] != placement.tobytes():
            self._last = placement.tobytes(), self._context.numerical_cuts(placement)
        return self._last[1]

    def observed(self, placement: Mask) -> Mask:
        is_known: Mask = self._state_of(placement).buses["level"] != DARK
        for cut in self._cuts(placement):
            is_known[list(cut.buses)] = False
        is_known &= self._losses.cause == NONE
        return is_known

    def weight(self, placement: Mask) -> int:
        encoding, is_observed = self._context.encoding, self.observed(placement)
        is_observed[encoding.twins[~is_observed[encoding.twins[:, 1]], 0]] = False
        return int(encoding.weights.exact[is_observed].sum())

    def violated_rows(self, placement: Mask, buses: Longs) -> list[tuple[int, Rows]]:
        """For buses that are not observed, rows that a placement has to meet to observe them."""
        state, cause, found = self._state_of(placement), self._losses.cause, []
        cut_of = {bus: cut for cut in self._cuts(placement) for bus in cut.buses}
        reseed(0)
        for bus in buses.tolist():
            if self._context.deadline.expired:
                break
            if state.buses["level"][bus] == DARK or cause[bus] != NONE:
                outages = cause[bus : bus + (cause[bus] != NONE)]
                found.append((bus, self._separator.separate_for(state, bus, outages)))
            else:
                found.append((bus, Rows.from_cuts([cut_of[bus]], len(placement))))
        return found


class CoverageProgram:
    """The program. Its methods take and give vectors over all its variables."""

    def __init__(self, oracle: CoverageOracle, context: Context, count: int) -> None:
        model, network = oracle.model, oracle.model.network
        self._oracle, self._deadline, self.count = oracle, context.deadline, count
        self._weights, num_buses = context.encoding.weights.exact, len(model.weight)
        sizes = [model.num_columns, num_buses, num_buses, len(network.members.to)]
        self._first, self._width = np.cumsum([0, *sizes]), sum(sizes)
        is_whole = network.loses_unit or self._weights.max() > BASE
        is_binary = np.repeat([True, is_whole, False, False], sizes)
        self._encoding, links = context.encoding, context.encoding.links
        stations = np.ones(len(links.of_stations) if links else 0, dtype=bool)
        is_binary = np.concatenate([np.tile(is_binary, count), stations])
        self._size = len(is_binary)
        self.program = Program(np.zeros(self._size), is_binary, context.deadline)
        if len(twins := context.encoding.twins):
            for stage in range(count):
                counts = self._block(stage, 1)
                self.program.require(counts[twins[:, 1]] - counts[twins[:, 0]], least=0)
        self._require_of_all(_observability_rows(model))
        self._add_rows(_direct_rows(model))
        for stage in range(1, count):
            self.program.require(self.placed(stage) - self.placed(stage - 1), least=0)

    def _block(self, stage: int, kind: int) -> sparse.csr_array:
        first, last = self._first[kind : kind + 2]
        offset = stage * self._width + first
        return sparse.eye_array(last - first, self._size, k=offset, format="csr")

    def placed(self, stage: int) -> sparse.csr_array:
        """Picks a stage's columns out of the variables."""
        return self._block(stage, 0)

    def weight(self, stage: int) -> Wholes:
        """The exact weight that a stage observes."""
        return self._spread(self._weights, self._block(stage, 1))

    def add_cost(self, stage: int) -> Wholes:
        """Return a stage's exact cost, having tied its devices to their stations' charges."""
        if (links := self._encoding.links) is None:
            return self.sum_over_columns(stage, self._encoding.costs.exact)
        first = self.count * self._width
        opened = sparse.eye_array(self._size - first, self._size, k=first, format="csr")
        paid = sparse.vstack([self.placed(stage), opened], format="csr")
        self.program.require(links.links() @ paid, least=0)
        return self._spread(links.objective, paid)

    def sum_over_columns(self, stage: int, values: Longs | Wholes) -> Wholes:
        return self._spread(values, self.placed(stage))

    def _spread(self, values: Longs | Wholes, block: sparse.csr_array) -> Wholes:
        vector = np.zeros(self._size, dtype=object)
        vector[block.indices] = values.tolist()
        return vector

    def _require_of_all(self, block: sparse.csr_array) -> None:
        self.program.require(sparse.block_diag([block] * self.count), least=0)

    def _add_rows(self, violated_rows: list[tuple[Longs | int, Rows]]) -> None:
        if violated_rows:
            buses = np.concatenate([np.resize(bus, rows.num_rows) for bus, rows in violated_rows])
            rows = Rows.stack([rows for _, rows in violated_rows])
            shape = (rows.num_rows, self._width - self._first[1])
            claims = sparse.csr_array((-rows.demand, (np.arange(len(buses)), buses)), shape)
            self._require_of_all(sparse.hstack([rows.matrix, claims]))

    def minimise(
        self,
        objective: Wholes,
        best: Callable[[], Sequence[Mask]],
        offer: Callable[[list[Mask], float], bool],
    ) -> bool:
        """Solve until a solution claims nothing falsely; return whether that was reached.

        ``best`` gives placements to begin from. Each solution goes to ``offer`` with its bound,
        which returns whether the bound has been met.
        """
        self.program.set_objective(objective)
        columns = np.concatenate([self.placed(stage).indices for stage in range(self.count)])
        while not self._deadline.expired:
            answer = self.program.solve(np.ravel(best()), columns)
            values = answer.values
            if values is None:
                return offer(list(best()), answer.bound)
            placements = [self.placed(stage) @ values > 0.5 for stage in range(self.count)]
            if offer(placements, answer.bound):
                return True
            if not answer.is_complete:
                break
            violated_rows = [
                violated
                for stage, placement in enumerate(placements)
                for violated in self._oracle.violated_rows(
                    placement, self._falsely_claimed(stage, values)
                )
            ]
            if not any(rows.num_rows for _, rows in violated_rows):
                return False
            self._add_rows(list(violated_rows))
        return False

    def _falsely_claimed(self, stage: int, values: Floats) -> Longs:
        observed = self._oracle.observed(self.placed(stage) @ values > 0.5)
        is_claimed = (self._block(stage, 1) @ values > 1e-7) & (self._oracle.model.weight > 0)
        return np.flatnonzero(is_claimed & ~observed)


def _observability_rows(model: CoverModel) -> sparse.csr_array:
    """One stage's conditions, each as a row that may not be negative."""
    network, num_buses = model.network, len(model.weight)
    members, equation = network.members, owners(network.members)
    entries, same = np.arange(len(equation)), sparse.eye_array(num_buses)
    can_reveal = ~(network.is_strict & (members.to == network.centre[equation]))
    reveals = sparse.csr_array((can_reveal * 1.0, (members.to, entries)), (num_buses, len(entries)))
    member = sparse.csr_array((np.ones(len(entries)), (entries, members.to)), reveals.shape[::-1])
    spent = Lists(members.start, entries.astype(np.int32)).as_matrix(len(entries))[equation]
    seen_by = network.seen_by.lists.as_matrix(model.num_columns)
    return sparse.block_array(
        [[seen_by, None, -same, reveals], [None, -same, same, None], [None, None, member, -spent]],
        format="csr",
    )


def _direct_rows(model: CoverModel) -> list[tuple[Longs | int, Rows]]:
    """What the outages ask of a bus that no equation can reveal."""
    network, seen_by = model.network, model.network.seen_by
    is_direct = (np.diff(network.equations.start) == 0) & (model.weight > 0)
    matrix, found = seen_by.lists.as_matrix(model.num_columns), []
    if network.loses_unit:
        buses = np.flatnonzero(is_direct)
        found.append((buses, Rows(matrix[buses], np.full(len(buses), 2, dtype=np.int32))))
    if network.loses_line:
        bus = owners(seen_by)
        hanging = np.flatnonzero(is_direct[bus] & (seen_by.via != NONE))
        keys, row = np.unique(bus[hanging] << 32 | seen_by.via[hanging], return_inverse=True)
        shape = (len(keys), model.num_columns)
        over = sparse.csr_array((np.ones(len(row)), (row, seen_by.to[hanging])), shape)
        found.append((keys >> 32, Rows(matrix[keys >> 32] - over, np.ones(len(keys), np.int32))))
    return list(found)

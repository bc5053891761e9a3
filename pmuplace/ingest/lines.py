"""Lines as PSS/E, PSLF and PowerWorld write them: jumpers, equivalents and lines in sections."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pmuplace.ingest.builder import GridBuilder, Model, Winding
from pmuplace.ingest.impedances import NO_IMPEDANCE, SWITCH_IMPEDANCE, end_to_end, turned

JUMPER_REACTANCE = 1e-4
"""The zero-impedance threshold of PSS/E, in per unit, for a file that states none."""

WINDING_OUT = {2: 1, 3: 2, 4: 0}
"""The statuses that take one of three windings out of service, and its position."""

_EQUIVALENT_CIRCUITS = ("99", "EQ")  # The ids that network reduction gives its branches.


class _Section(NamedTuple):
    source: str
    target: str
    circuit: str
    model: Model

    def seen_from(self, bus: str) -> "_Section":
        if bus == self.source:
            return self
        return _Section(self.target, self.source, self.circuit, turned(self.model))


class Lines:
    """Takes a file's branches and switches that are in service, and passes them to the builder.

    A *dummy bus* is where two sections of one line meet, or where the windings of one transformer
    do. ``dummies`` gives the circuit id of the whole line or transformer for each. Their sections
    are held back until ``finish``, which needs every injection to be known.
    """

    def __init__(self, records: GridBuilder, threshold: float, dummies: Mapping[str, str]) -> None:
        self.records, self.threshold, self.dummies = records, threshold, dummies
        self.sections: list[_Section] = []
        self.star_terminals: set[str] = set()
        self.jumpers: list[str] = []
        self.has_equivalents = False

    def add_line(
        self, source: str, target: str, circuit: str, model: Model, is_switch: bool = False
    ) -> None:
        """A line with no resistance and a reactance within the threshold is a closed switch."""
        r, x, b, _, _ = model
        if r is None or x is None:
            is_jumper = False
        else:
            is_switch = is_switch and abs(r) + abs(x) <= SWITCH_IMPEDANCE
            is_jumper = not is_switch and r == 0 and abs(x) <= self.threshold
        if is_jumper:
            self.jumpers.append(f"{source}–{target}")
            self.records.add_shunt(source, 1j * b)
        if is_switch or is_jumper:
            self.add_closed_switch(source, target, circuit)
        else:
            self.add_branch(source, target, circuit, model)

    def add_closed_switch(self, source: str, target: str, circuit: str) -> None:
        if source in self.dummies or target in self.dummies:
            self._hold(_Section(source, target, circuit, NO_IMPEDANCE))
        else:
            self.records.add_switch(source, target, closed=True)

    def add_branch(self, source: str, target: str, circuit: str, model: Model) -> None:
        if circuit in _EQUIVALENT_CIRCUITS:
            self.has_equivalents = True
            self.records.add_equivalent_branch(source, target, circuit, model)
        elif source in self.dummies or target in self.dummies:
            self._hold(_Section(source, target, circuit, model))
        else:
            self.records.add_branch(source, target, circuit, model)

    def add_star(self, name: str, circuit: str, windings: Sequence[Winding]) -> None:
        self.star_terminals.update(winding.bus for winding in windings)
        self.records.add_star(name, circuit, windings)

    def _hold(self, section: _Section) -> None:
        ends = {self.records.position(section.source), self.records.position(section.target)}
        if ends.isdisjoint(self.records.dead) and len(ends) == 2:
            self.sections.append(section)
        else:
            self.records.skip_branch()

    def finish(self) -> None:
        """Replace each dummy bus that injects nothing by the line or the star that it is part of.

        Any other stays, as an equivalent bus.
        """
        records = self.records
        meeting: dict[str, list[_Section]] = {bus: [] for bus in self.dummies}
        for section in self.sections:
            for bus in {section.source, section.target} & meeting.keys():
                meeting[bus].append(section)
        passive = {bus: sections for bus, sections in meeting.items() if self._is_passive(bus)}
        stars = {bus: found for bus, found in passive.items() if self._is_star(bus, found)}
        joints = {bus: sections for bus, sections in passive.items() if len(sections) <= 2}
        for centre, sections in stars.items():
            self._add_star_at(centre, sections)
        for line in self._whole_lines(joints):
            if line[0].source not in stars and line[-1].target not in stars:
                self._add_whole_line(line, is_open=line[-1].target in joints)
        for bus in self.dummies:
            records.mark_equivalent(bus)
        self._give_notices([bus for bus in self.dummies if bus in joints or bus in stars])

    def _is_passive(self, bus: str) -> bool:
        records = self.records
        is_fed = records.position(bus) in records.injecting or bus in records.switched_off
        return records.bus(bus).zero_injection and not is_fed and bus not in self.star_terminals

    def _is_star(self, centre: str, sections: list[_Section]) -> bool:
        arms = [section.seen_from(centre) for section in sections]
        return len(arms) > 2 and not any(
            arm.target in self.dummies or arm.model == NO_IMPEDANCE for arm in arms
        )

    def _add_star_at(self, centre: str, sections: list[_Section]) -> None:
        ends = [section.seen_from(centre).target for section in sections]
        windings = [
            Winding(end, section.seen_from(end).model)
            for end, section in zip(ends, sections, strict=True)
        ]
        self.records.add_star(centre, self.dummies[centre] or sections[0].circuit, windings)

    def _whole_lines(self, joints: Mapping[str, list[_Section]]) -> Iterator[list[_Section]]:
        """Follow the sections from a bus that stays, through the joints, as far as they lead."""
        followed: set[int] = set()
        for section in self.sections:
            start = section.target if section.source in joints else section.source
            if start in joints or id(section) in followed:
                continue
            followed.add(id(section))
            line = [section.seen_from(start)]
            while onward := [s for s in joints.get(line[-1].target, ()) if id(s) not in followed]:
                followed.add(id(onward[0]))
                line.append(onward[0].seen_from(line[-1].target))
            yield line

    def _add_whole_line(self, line: list[_Section], is_open: bool) -> None:
        """A line with a section out of service joins nothing."""
        records, first, last = self.records, line[0], line[-1]
        model = end_to_end([section.model for section in line])
        if is_open:
            records.skip_branch()
        elif model == NO_IMPEDANCE:
            records.add_switch(first.source, last.target, closed=True)
        else:
            circuit = self.dummies[first.target] if len(line) > 1 else ""
            records.add_branch(first.source, last.target, circuit or first.circuit, model)

    def _give_notices(self, replaced: list[str]) -> None:
        self.records.note(
            f"A line with no resistance and a reactance of at most {self.threshold:g} per unit is "
            "a closed switch. That holds for {}",
            self.jumpers,
            "line",
        )
        self.records.note(
            "Left out {}, where the sections of one line or the windings of one transformer meet",
            replaced,
            "dummy bus",
        )
        if self.has_equivalents:
            self.records.notices.append(
                "A branch with the circuit id 99 or EQ counts as an equivalent left by network "
                "reduction. Give it another id if it is a real one."
            )

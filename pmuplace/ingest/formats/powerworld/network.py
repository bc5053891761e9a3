"""From the objects of an auxiliary file to records."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from pmuplace.ingest.assembly import connected_heads
from pmuplace.ingest.builder import ALL_FACTS, UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import read_text
from pmuplace.ingest.formats.powerworld.blocks import read_blocks
from pmuplace.ingest.formats.powerworld.objects import Object, Objects
from pmuplace.ingest.impedances import combined_tap, in_series, winding_model
from pmuplace.ingest.lines import JUMPER_REACTANCE, Lines
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

_YES_OR_NO = ("yes", "no")
_SWITCHES = ("breaker", "disconnect", "load break disconnect", "ground disconnect", "fuse", "zbr")
_TRANSFORMERS = ("transformer", "transformerwinding")
_DEVICES = ("line", "series cap", *_TRANSFORMERS, *_SWITCHES)
_WINDINGS = ("primary", "secondary", "tertiary")
_BEFORE_AREAS = ("branch", "transformer", "3wxformer", "multisectionline", "gen", "load", "shunt")
_FIXED_MODES = ("fixed", "bus shunt")
_SHUNT_MODES = (*_FIXED_MODES, "discrete", "continuous", "svc", "wind mvar")
_DEMANDS = ("mw", "mvar", "smw", "smvar", "imw", "imvar", "zmw", "zmvar", "distmw", "distmvar")
_BUS_TOTALS = ("load_mw", "load_mvar", "gen_mw", "gen_mvar")


def read(path: Path) -> GridBuilder:
    cursor = Cursor(str(path))
    blocks = list(read_blocks(read_text(path), cursor))
    network = _Network(Objects(blocks, cursor))
    network.add_injections()
    network.add_dc_terminals()
    network.add_branches()
    network.judge_ending([block.kind.lower() for block in blocks])
    return network.records


class _Network:
    def __init__(self, objects: Objects) -> None:
        self.objects = objects
        self.records = GridBuilder(objects.cursor)
        for kind in ("bus", "branch"):
            if kind not in objects.found:
                objects.cursor.at = None
                raise objects.cursor.error(
                    f"there is no {kind.title()} block, so the file is cut short or holds no whole "
                    "case. Save the complete case as an auxiliary file."
                )
        self.base_mva = self.option("MVABase", 100.0) or 100.0
        self.add_buses()
        ends = (branch.text(end) for branch in objects.of("branch") for end in ("from", "to"))
        self.branches_at = Counter(ends)

    def option(self, name: str, default: float) -> float:
        options = self.objects.of("sim_solution_options_value")
        stated = (
            o.number("value", default) for o in options if o.text("id").lower() == name.lower()
        )
        return next(stated, default)

    def add_buses(self) -> None:
        records = self.records
        substations = {station.text("id"): station for station in self.objects.of("substation")}
        uses = Counter(station.text("name") for station in substations.values())
        for fields in self.objects.of("bus"):
            kv, category = fields.number("kv"), fields.text("category").lower()
            is_slack = fields.choice("slack", _YES_OR_NO) == "yes" or category == "slack"
            passive = not (is_slack or any(fields.numbers(_BUS_TOTALS)))
            bus = Bus(fields.text("bus"), fields.text("name"), kv if kv > 0 else None, passive)
            points = [fields.numbers(("x", "y")), fields.numbers(("substation_x", "substation_y"))]
            if (number := fields.text("substation")) not in ("", "0"):
                name = substations[number].text("name") if number in substations else ""
                is_distinct = name and uses[name] == 1
                bus = bus._replace(substation=name if is_distinct else f"{name} ({number})".strip())
                points += [substations[number].numbers(("x", "y"))] if number in substations else []
            for x, y in filter(any, reversed(points)):
                bus, records.geographic = bus._replace(x=x, y=y), True
            status = fields.choice("status", ("connected", "disconnected"))
            records.add_bus(bus, "disconnected" not in (status, category))
            records.add_shunt(bus.id, self.admittance(fields))
            if fields.text("area"):
                records.areas[bus.id] = fields.text("area")

    def admittance(self, fields: Object) -> complex:
        return complex(*fields.numbers(("g", "b"))) / self.base_mva

    def add_injections(self) -> None:
        objects, records = self.objects, self.records
        for generator in objects.of("gen"):
            records.connect(generator.text("bus"), _is_closed(generator))
            limit = generator.number("mwmax") if generator.text("mwmax") else None
            records.add_capacity(generator.text("bus"), limit)
        for load in objects.of("load"):
            is_on, is_stated = _is_closed(load), any(map(load.text, _DEMANDS))
            if any(load.numbers(_DEMANDS)) or not is_stated:
                records.connect(load.text("bus"), is_on)
        for shunt in objects.of("shunt"):
            if shunt.choice("mode", _SHUNT_MODES) not in ("", *_FIXED_MODES):
                records.connect(shunt.text("bus"), _is_closed(shunt))
            elif _is_closed(shunt):
                records.add_shunt(shunt.text("bus"), self.admittance(shunt))
        if absent := [kind.title() for kind in ("load", "gen") if kind not in objects.found]:
            records.forget_zibs(f"The file has no {' or '.join(absent)} block")
        else:
            records.states.update(ALL_FACTS)

    def add_dc_terminals(self) -> None:
        for bus, is_on in self.converters():
            self.records.add_dc_terminal(bus, is_on)

    def converters(self) -> Iterator[tuple[str, bool]]:
        """The AC bus of each, and whether it is in service."""
        for kind in ("dctransmissionline", "vscdcline", "mtdcconverter"):
            for link in self.objects.of(kind):
                is_on = _is_closed(link) and link.text("mode").lower() != "blocked"
                yield from ((bus, is_on) for bus in map(link.text, ("bus", "from", "to")) if bus)
        for grid in self.objects.of("mtdcrecord"):
            yield from ((bus, True) for bus in self.listed_buses(grid, "mtdcconverter"))

    def listed_buses(self, owner: Object, kind: str) -> list[str]:
        """The buses that begin the lines of a list of subdata."""
        return [self.objects.bus_id(words[0]) for words in owner.subdata.get(kind, ())]

    def add_branches(self) -> None:
        threshold = self.option("ZBRThreshold", JUMPER_REACTANCE)
        lines = Lines(self.records, threshold, dict([*self.dummy_buses(), *self.star_buses()]))
        for branch in self.objects.of("branch"):
            source, target, circuit = branch.text("from"), branch.text("to"), branch.text("id")
            device = branch.choice("device", _DEVICES)
            bypass = branch.choice("bypass", (*_YES_OR_NO, "bypassed", "not bypassed"))
            if not _is_closed(branch):
                if device in _SWITCHES:
                    self.records.add_switch(source, target, closed=False)
                else:
                    self.records.skip_branch()
            elif bypass in ("yes", "bypassed"):
                lines.add_closed_switch(source, target, circuit)
            elif device in _TRANSFORMERS or _is_transformer(branch):
                lines.add_branch(source, target, circuit, self.model(branch))
            else:
                lines.add_line(source, target, circuit, self.model(branch), device in _SWITCHES)
        self.add_three_winding_transformers(lines)
        lines.finish()

    def add_three_winding_transformers(self, lines: Lines) -> None:
        """Those whose windings are not among the branches. Their star bus need not be listed."""
        added = []
        for transformer in self.objects.of("3wxformer"):
            star, circuit = transformer.text("star"), transformer.text("id")
            if self.branches_at[star] >= len(_WINDINGS):
                continue
            needed = (*_WINDINGS, *(f"{side}_status" for side in _WINDINGS))
            if self.branches_at[star] or not all(map(transformer.text, needed)):
                raise transformer.cursor.error(
                    "the windings of this three-winding transformer are not among the branches, "
                    "nor does it give the bus and status of each. Save those, or the case as RAW."
                )
            buses = [
                self.objects.bus_id(transformer.text(side))
                for side in _WINDINGS
                if _is_closed(transformer, f"{side}_status")
            ]
            if star in lines.dummies:
                for bus in buses:
                    lines.add_branch(bus, star, circuit, UNKNOWN)
            else:
                lines.add_star(star, circuit, [Winding(bus) for bus in buses])
            added.append(star)
        self.records.note(
            "The impedances of three-winding transformers are read only from their branches, so "
            "they are unknown at the star buses",
            added,
        )

    def model(self, branch: Object) -> Model:
        """Impedances are on the system base, or on a transformer's own rating and voltages."""
        if branch.text("x"):
            r, x, b, tap, shift = branch.numbers(("r", "x", "b", "tap", "shift"))
            return r, x, b, tap or 1.0, shift
        if not branch.text("own_x"):
            return UNKNOWN
        impedance = complex(*branch.numbers(("own_r", "own_x")))
        impedance *= self.base_mva / (branch.number("rating") or self.base_mva)
        source, target = (self.records.bus(branch.text(end)) for end in ("from", "to"))
        tap = combined_tap(branch.number("own_tap"), branch.number("from_tap"))
        return in_series(
            winding_model(
                impedance, tap, branch.number("from_kv"), source.base_kv, branch.number("shift")
            ),
            winding_model(0j, branch.number("to_tap"), branch.number("to_kv"), target.base_kv),
        )

    def dummy_buses(self) -> Iterator[tuple[str, str]]:
        """Each with the circuit id of its multi-section line."""
        for line in self.objects.of("multisectionline"):
            ends = (line.text("from"), line.text("to"))
            buses = [bus for bus in self.listed_buses(line, "bus") if bus not in ends]
            if not buses:
                raise line.cursor.error(
                    "this multi-section line does not list its dummy buses. Save it with its "
                    "subdata."
                )
            yield from ((self.records.bus(bus).id, line.text("id")) for bus in buses)

    def star_buses(self) -> Iterator[tuple[str, str]]:
        """A three-winding transformer is three branches that lead to a bus of its own."""
        branches = self.objects.of("branch")
        windings = [b for b in branches if b.text("device").lower() == "transformerwinding"]
        stars = {
            bus: "" for bus, count in Counter(w.text("to") for w in windings).items() if count == 3
        }
        for bus in self.objects.of("bus"):
            is_star = bus.choice("is_star", _YES_OR_NO) == "yes"
            if is_star or bus.text("role").lower() == "internal_3wnd":
                stars[bus.text("bus")] = ""
        for transformer in self.objects.of("3wxformer"):
            if (star := transformer.text("star")) in self.records.positions:
                stars[star] = transformer.text("id")
        pairs = [(winding.text("from"), winding.text("to")) for winding in windings]
        self.records.note(
            "These transformer windings meet at no known star bus, so both their ends count as "
            "real buses",
            ("–".join(pair) for pair in pairs if stars.keys().isdisjoint(pair)),
        )
        return iter(stars.items())

    def judge_ending(self, kinds: list[str]) -> None:
        """Nothing marks the end of a file, so a cut between two blocks has to be inferred.

        ``kinds`` are the types of the blocks, in order.
        """
        cursor = self.records.cursor
        cursor.at = None
        mend = "Copy it again; if it is whole, end it with an empty block: Area (Number) { }"
        # Simulator begins a case with its description, and always writes the areas.
        if "pwcaseinformation" in kinds and "area" not in kinds and kinds[-1] in _BEFORE_AREAS:
            raise cursor.error(f"this saved case has no areas, so it seems to be cut short. {mend}")
        if kinds[-1] in ("branch", "transformer"):
            if apart := self.buses_apart():
                cursor.at = None
                raise cursor.error(
                    "the file ends with its branches, but they do not connect bus "
                    f"{name_some(apart)} to the rest, so it seems to be cut short. {mend}"
                )
            self.records.notices.append(
                "The file ends with a block of branches. If it was cut short there, transformers, "
                "switches or shunts are missing."
            )

    def buses_apart(self) -> list[str]:
        """Those in use that no branch, open or closed, and no DC link joins to the largest part."""
        records, positions = self.records, self.records.positions
        pairs = [(branch.text("from"), branch.text("to")) for branch in self.objects.of("branch")]
        pairs += pairwise(sorted(records.dc_terminals))
        links = [
            (positions[a], positions[b]) for a, b in pairs if a in positions and b in positions
        ]
        links += [link for star in records.stars for link in pairwise(k for k, _ in star.windings)]
        heads = connected_heads(len(positions), links)
        sizes = Counter(heads)
        main = max(sizes, key=sizes.__getitem__, default=None)
        return [
            bus
            for bus, k in positions.items()
            if heads[k] != main and k not in records.dead and k not in records.equivalent_buses
            if self.branches_at[bus] or k in records.injecting
        ]


def _is_closed(device: Object, status: str = "status") -> bool:
    return device.choice(status, ("closed", "open")) != "open"


def _is_transformer(branch: Object) -> bool:
    has_ratio = branch.number("tap") not in (0, 1) or branch.number("shift") or branch.text("own_x")
    return branch.choice("is_transformer", _YES_OR_NO) == "yes" or bool(has_ratio)

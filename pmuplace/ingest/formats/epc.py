"""The EPC files of GE PSLF: named sections, whose records have a key, a colon and the data."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pmuplace.ingest.builder import ALL_FACTS, UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.fields import Fields, layout
from pmuplace.ingest.files import read_text
from pmuplace.ingest.impedances import (
    NO_IMPEDANCE,
    combined_tap,
    end_to_end,
    in_series,
    star_impedances,
    winding_model,
)
from pmuplace.ingest.lines import JUMPER_REACTANCE, WINDING_OUT, Lines
from pmuplace.model.grid import Bus


class _Form(NamedTuple):
    """The fields before and after the colon, and the last one that a whole record has.

    A bus is always three fields: its number, its name and its voltage.
    """

    key: str
    data: str
    last_needed: str


_DEVICE = _Form("bus", "st", "st")
_FORMS = {
    "substation": _Form("number name", "latitude longitude", "name"),
    "bus": _Form("bus name kv", "ty -3 ar -8 isolated latitude longitude", "ar"),
    "branch": _Form("from -2 to -2 ck se", "st r x b -36 ohms", "b"),
    "transformer": _Form(
        "from -2 to -2 ck",
        "st -5 star -2 tertiary -4 tbase ps_r ps_x pt_r pt_x ts_r ts_x vnomp vnoms vnomt anglp "
        "gmag bmag -10 tapp tapfp tapfs tapft -24 ohms tbasept tbasets angls anglt",
        "ps_x",
    ),
    "generator": _Form("bus", "st -8 pmax", "pmax"),
    "load": _Form("bus", "st mw mvar mw_i mvar_i mw_z mvar_z -12 flag", "mvar"),
    "shunt": _Form("bus", "st -2 g b", "b"),
    "svd": _Form("bus", "st ty -5 g b", "b"),
    "motor": _DEVICE,
    "dc converter": _DEVICE,
    "vs converter": _DEVICE,
}
_HARMLESS = (
    *("area", "zone", "owner", "ba", "interface", "interface branch", "transaction"),
    *("z table", "qtable", "injgroup", "injgrpelem", "dc bus", "dc line"),
)
_DEMANDS = ("mw", "mvar", "mw_i", "mvar_i", "mw_z", "mvar_z")
_BUS_TYPES = range(-2, 5)  # A minus sign marks a generator at its reactive limit.
_SWING, _ISOLATED = (0, 3), 4
_BYPASSED = 2

_HEADING = re.compile(r"([a-z][^[]*?)(?: data\b\s*+|(?=\[)|$)(?:\[\s*+([0-9]{1,9})\s*+\])?")
_TOKEN = re.compile(r'"[^"]*+"|[^\s":]++|[":]')
_PREAMBLE = ("title", "comments", "solution parameters")


def read(path: Path) -> GridBuilder:
    file = _EpcFile(read_text(path), Cursor(str(path)))
    network = _Network(file)
    network.add_injections()
    network.add_lines()
    network.add_transformers()
    network.finish()
    return network.records


class _Section(NamedTuple):
    """``line`` is the heading's, and ``rows`` has each record with its first line."""

    line: int
    stated_count: int | None
    rows: list[tuple[int, str]]


class _EpcFile:
    def __init__(self, text: str, cursor: Cursor) -> None:
        self.cursor = cursor
        self.sections: dict[str, _Section] = {}
        self.parameters: dict[str, str] = {}
        lines = enumerate(map(str.strip, text.split("\n")), 1)
        section = None
        for cursor.at, line in lines:
            if not line or line[0] in "#@!":
                continue
            if line.lower() == "end":
                self._check_sections()
                return
            name = " ".join(line.lower().replace("_", " ").split()) if line[0].isalpha() else ""
            if name in _PREAMBLE:
                self._read_preamble(name, lines)
            elif heading := _HEADING.match(name):
                section = self._begin(heading)
            elif section is None:
                raise cursor.error(f"{quoted(line)} is in no section of an EPC file. Correct it.")
            else:
                section.rows.append((cursor.at, _continued(line, lines)))
        raise cursor.error("the last line is not 'end', so the file is cut short. Copy it again.")

    def _read_preamble(self, name: str, lines: Iterator[tuple[int, str]]) -> None:
        for _, line in lines:
            if line == "!":
                return
            if name == "solution parameters" and len(words := line.lower().split()) > 1:
                self.parameters[words[0]] = words[1]

    def _begin(self, heading: re.Match[str]) -> _Section:
        name = heading[1].strip()
        if name in self.sections:
            raise self.cursor.error(f"the {quoted(name)} data begin a second time. Join the two.")
        count = int(heading[2]) if heading[2] else None
        self.sections[name] = _Section(int(self.cursor.at or 0), count, [])
        return self.sections[name]

    def _check_sections(self) -> None:
        for name, section in self.sections.items():
            self.cursor.at = section.line
            if name in _FORMS and section.stated_count not in (None, len(section.rows)):
                raise self.cursor.error(
                    f"the heading counts {section.stated_count} records, but {len(section.rows)} "
                    "follow, so the file seems to be damaged. Copy it again, or correct the count."
                )
            if section.rows and name not in _FORMS and name not in _HARMLESS:
                raise self.cursor.error(
                    f"the {quoted(name)} data are not supported, and may change topology or "
                    "injections. Export the case without them, or as RAW."
                )

    def parameter(self, name: str, default: float) -> float:
        self.cursor.at = None
        return self.cursor.number(self.parameters.get(name, default), f"the parameter {name}")

    def records(self, section: str) -> Iterator[Fields]:
        form, cursor = _FORMS[section], self.cursor
        names, width = layout(f"{form.key} {form.data}"), max(layout(form.key).values()) + 1
        for cursor.at, text in self.sections[section].rows if section in self.sections else ():
            tokens = _TOKEN.findall(text)
            colon = tokens.index(":") if ":" in tokens else 0
            if colon < width or '"' in tokens or tokens.count(":") > 1:
                raise cursor.error(
                    f"this is not a {section} record: it needs its key, one colon and then its "
                    "data, with names between double quotes. Correct it."
                )
            fields = Fields(tokens[:width] + tokens[colon + 1 :], names, cursor)
            if not fields.raw(form.last_needed):
                raise cursor.error(f"this {section} record is too short. Complete it.")
            yield fields


def _continued(line: str, lines: Iterator[tuple[int, str]]) -> str:
    """A slash at the end of a line continues the record on the next."""
    parts = [line]
    while parts[-1].endswith("/") and (following := next(lines, None)):
        _, text = following
        parts[-1:] = [parts[-1].removesuffix("/"), text]
    return " ".join(parts)


class _Network:
    def __init__(self, file: _EpcFile) -> None:
        self.file = file
        self.records = GridBuilder(file.cursor)
        self.records.states.update(ALL_FACTS)
        self.base_mva = file.parameter("sbase", 100.0) or 100.0
        self.has_ohms = False
        self.add_buses()
        stars = {
            star: fields.text("ck")
            for fields in file.records("transformer")
            if _other_bus(fields, "tertiary")
            if (star := _other_bus(fields, "star")) in self.records.positions
        }
        self.lines = Lines(self.records, file.parameter("jump", JUMPER_REACTANCE), stars)

    def add_buses(self) -> None:
        records = self.records
        substations = {
            (s.raw("number"), s.text("name")): s for s in self.file.records("substation")
        }
        uses = Counter(name for _, name in substations)
        for fields in self.file.records("bus"):
            kind, kv = fields.code("ty", _BUS_TYPES), fields.number("kv")
            bus = Bus(
                fields.bus("bus"), fields.text("name"), kv if kv > 0 else None, kind not in _SWING
            )
            places = [fields]
            # Versions differ on where among the last fields the substation's number and name stand.
            for number, name in pairwise(fields.items[fields.layout["longitude"] + 1 :]):
                if (key := (number, name := name.strip('" '))) in substations:
                    is_distinct = name and uses[name] == 1
                    bus = bus._replace(substation=name if is_distinct else f"{name} ({number})")
                    places.append(substations[key])
            for place in reversed(places):
                x, y = place.numbers(("longitude", "latitude"))
                if x or y:
                    bus, records.geographic = bus._replace(x=x, y=y), True
            is_isolated = kind == _ISOLATED or fields.code("isolated", range(2), 0)
            records.add_bus(bus, not is_isolated)
            records.areas[bus.id] = fields.bus("ar")

    def connect(self, device: Fields) -> None:
        self.records.connect(device.bus("bus"), device.is_on("st"))

    def add_injections(self) -> None:
        file, records = self.file, self.records
        for generator in file.records("generator"):
            self.connect(generator)
            records.add_capacity(generator.bus("bus"), generator.number("pmax"))
        for load in file.records("load"):
            load.is_on("st")  # Refuses an unknown status, even of an idle load.
            if any(load.numbers(_DEMANDS)) or _may_generate(load):
                self.connect(load)
        for motor in file.records("motor"):
            self.connect(motor)
        for section in ("dc converter", "vs converter"):
            for converter in file.records(section):
                records.add_dc_terminal(converter.bus("bus"), converter.is_on("st"))
        for section in ("shunt", "svd"):
            for shunt in file.records(section):
                if shunt.code("ty", range(9), 0):  # Any type but 0 is controlled.
                    self.connect(shunt)
                elif shunt.is_on("st"):
                    records.add_shunt(shunt.bus("bus"), complex(*shunt.numbers(("g", "b"))))

    def add_lines(self) -> None:
        """Records with the same ends and circuit are the sections of one line.

        One that repeats a section's number belongs to a parallel line.
        """
        lines: dict[tuple[str, str, str, int], list[Model | None]] = {}
        repeats: Counter[tuple[str, str, str, float]] = Counter()
        for fields in self.file.records("branch"):
            source, target, circuit = fields.bus("from"), fields.bus("to"), fields.text("ck")
            if (model := self.section_model(fields)) is not None:
                source, target = self.records.bus(source).id, self.records.bus(target).id
            if (target, source, circuit, 1) in lines:
                source, target = target, source
            repeats[section := (source, target, circuit, fields.number("se"))] += 1
            lines.setdefault((source, target, circuit, repeats[section]), []).append(model)
        for (source, target, circuit, _), sections in lines.items():
            models = [model for model in sections if model is not None]
            if len(models) == len(sections):
                self.lines.add_line(source, target, circuit, end_to_end(models))
            else:
                self.records.skip_branch()

    def section_model(self, fields: Fields) -> Model | None:
        """None if it is out of service."""
        status = fields.code("st", range(3))
        if status == _BYPASSED:
            return NO_IMPEDANCE
        if not status:
            return None
        r, x, b = fields.numbers(("r", "x", "b"))
        if fields.number("ohms") and (r or x):
            self.has_ohms = True
            return UNKNOWN
        return r, x, b, 1.0, 0.0

    def add_transformers(self) -> None:
        for fields in self.file.records("transformer"):
            buses, circuit = [fields.bus("from"), fields.bus("to")], fields.text("ck")
            if tertiary := _other_bus(fields, "tertiary"):
                buses.append(tertiary)
            if not (status := fields.code("st", range(5 if tertiary else 2))):
                self.records.skip_branch()
                continue
            windings = self.windings(fields, buses, WINDING_OUT.get(status))
            if not tertiary:
                primary, secondary = windings
                model = in_series(primary.model, secondary.model)
                self.lines.add_branch(primary.bus, secondary.bus, circuit, model)
            elif (star := _other_bus(fields, "star")) in self.lines.dummies:
                for winding in windings:
                    self.lines.add_branch(winding.bus, star, circuit, winding.model)
            else:
                self.lines.add_star("-".join([*buses, circuit]), circuit, windings)

    def windings(self, fields: Fields, buses: list[str], out: int | None) -> list[Winding]:
        """Impedances are between pairs of windings, each on its own rating."""
        rating = fields.number("tbase") or self.base_mva
        ps, ts, pt = (
            complex(*fields.numbers((f"{pair}_r", f"{pair}_x")))
            * (self.base_mva / (fields.number(f"tbase{pair}") or rating))
            for pair in ("ps", "ts", "pt")
        )
        shares = star_impedances(ps, ts, pt) if len(buses) == 3 else [ps, 0j]
        self.has_ohms |= (is_in_ohms := bool(fields.number("ohms")))
        windings = []
        for k, (bus, side, share) in enumerate(zip(buses, "pst", shares, strict=False)):
            if k != out:
                tap = combined_tap(*fields.numbers((f"tap{side}", f"tapf{side}")))
                rated_kv, shift = fields.numbers((f"vnom{side}", f"angl{side}"))
                model = winding_model(share, tap, rated_kv, self.records.bus(bus).base_kv, shift)
                windings.append(Winding(bus, UNKNOWN if is_in_ohms else model))
        return windings

    def finish(self) -> None:
        self.lines.finish()
        if self.has_ohms:
            self.records.notices.append("Impedances that are flagged as ohms count as unknown.")
        if absent := [name for name in ("load", "generator") if name not in self.file.sections]:
            self.records.forget_zibs(f"The file has no {' or '.join(absent)} data")


def _other_bus(transformer: Fields, name: str) -> str:
    """A bus that need not be given: 0 and -1 stand for none."""
    return transformer.bus(name) if transformer.number(name) > 0 else ""


def _may_generate(load: Fields) -> bool:
    """Newer versions end a load record with its distributed generation, among whole numbers."""
    last = load.items[load.layout["flag"] + 1 :]
    return any(
        re.fullmatch(r"-?[0-9]*\.[0-9]*(?:[eE].*)?", item) and item.strip("-0.") for item in last
    )

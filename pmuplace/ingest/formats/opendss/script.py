"""Follows the commands of an OpenDSS script that build the circuit."""

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.files import check_unpacked_size, decode, is_file, read_bytes, read_text
from pmuplace.ingest.formats.opendss.elements import Element, calculate

Parameter = tuple[str, str]
"""A name in lower case, or none, and a value."""

_PARAMETER = re.compile(
    r"""[\s,]*+(?:(!|//)|(?:([^\s,=!"'(\[{]++)\s*+=[ \t]*+)?"""
    r"""("[^"]*+"?|'[^']*+'?|\([^)]*+\)?|\[[^]]*+\]?|\{[^}]*+\}?|(?:[^\s,=!/]|/(?!/))*+)=?)"""
)
_CLOSING = dict(zip("\"'([{", "\"')]}", strict=True))
_COMMANDS = (
    "new edit more redirect compile select open close enable disable batchedit clear var set"
)
# Commands that solve, report or draw. OpenDSS takes any start of a name for the name.
_PASSED = (
    "solve show plot export save dump reset calcvoltagebases calcincmatrix calclaplacian help "
    "summary totals visualize sample buildy init setkvbase interpolate allocateloads estimate "
    "makebuslist reprocessbuses addbusmarker clearbusmarkers fileedit closedi uuids guids about "
    "voltages currents powers losses get ? setloadandgenkv rotate wait solveall makeposseq "
    "giscoords setbusxy comparecases yearlycurves relcalc finishtimestep cleanup updatestorage"
)
_MOST_FILES = 10_000
_DEEPEST = 30


class Script:
    def __init__(self) -> None:
        self.elements: dict[str, Element] = {}
        self.coordinate_files: list[tuple[Path, bool]] = []
        self.settings: dict[str, str] = {}
        self.variables: dict[str, str] = {}
        self.active: Element | None = None
        self.running: list[Path] = []
        self.files = self.characters = 0

    def run(self, path: Path) -> None:
        text, cursor = read_text(path), Cursor(str(path))
        self.files, self.characters = self.files + 1, self.characters + len(text)
        check_unpacked_size(path, self.characters)
        self.running.append(path.resolve())
        folder = path.parent
        for cursor.at, line in _commands(text):
            if parameters := list(self.parameters(line, cursor)):
                folder = self.obey(parameters, folder, cursor)
        self.running.pop()

    def parameters(self, line: str, cursor: Cursor) -> Iterator[Parameter]:
        for comment, name, value in _PARAMETER.findall(line):
            if comment:
                return
            if closing := _CLOSING.get(value[:1]):
                if len(value) < 2 or value[-1] != closing:
                    raise cursor.error(f"{quoted(value)} is not closed. Add the {closing}.")
                value = value[1:-1].strip()
            if "@" in value:
                value = re.sub(r"@\w+", lambda m: self.variables.get(m[0].lower(), m[0]), value)
                _check_length(value, cursor)
            if name or value:
                yield name.lower(), value

    def obey(self, parameters: list[Parameter], folder: Path, cursor: Cursor) -> Path:
        """Apply one command, and return the folder that later file names are relative to."""
        (name, written), *rest = parameters
        word = written.lower()
        command = next((c for c in _COMMANDS.split() if word != "m" and c.startswith(word)), word)
        target = rest[0][1] if rest else ""
        if name:
            owner, _, key = name.rpartition(".")
            self.edit(
                self.find(owner, cursor) if owner else self.active, [(key, written), *rest], cursor
            )
        elif command in ("more", "m", "~"):
            self.edit(self.active, rest, cursor)
        elif command in ("new", "edit", "select"):
            element = self.new(target, cursor) if command == "new" else self.find(target, cursor)
            self.edit(element, rest[1:] if command != "select" else [], cursor)
        elif command in ("redirect", "compile"):
            path = self.include(folder, target, cursor)
            return path.parent if command == "compile" else folder
        elif command in ("open", "close"):
            self.switch(
                self.find(target, cursor), command, [value for _, value in rest[1:]], cursor
            )
        elif command in ("enable", "disable"):
            for element in self.matching(target, "*" if target.endswith(".*") else "", cursor):
                element.set("enabled", str(command == "enable"))
        elif command == "batchedit":
            for element in self.matching(target, _glob(target, cursor), cursor):
                self.edit(element, rest[1:], cursor)
        elif command in ("clear", "clearall"):
            self.elements.clear()
        elif command in ("var", "set"):
            (self.variables if command == "var" else self.settings).update(rest)
        elif word.startswith(("busc", "latl")):
            self.coordinate_files.append((_located(folder, target), word.startswith("latl")))
        elif command == "cd":
            return _located(folder, target)
        elif not any(passed.startswith(word) for passed in _PASSED.split()):
            raise cursor.error(
                f"the command {quoted(written)} is not known here and could change the circuit. "
                "Remove it, or write the circuit out in OpenDSS with 'save circuit'."
            )
        return folder

    def new(self, target: str, cursor: Cursor) -> Element:
        kind, dot, name = target.partition(".")
        if not (dot and name):
            raise cursor.error(f"{quoted(target)} is not a class and a name, such as Line.1.")
        kind = kind.lower()
        if kind == "circuit":
            kind, name = "vsource", "source"
        # Defining an object again edits it.
        return self.elements.setdefault(
            f"{kind}.{name.lower()}", Element(kind, name, replace(cursor))
        )

    def find(self, target: str, cursor: Cursor) -> Element:
        key = (
            target.lower()
            if "." in target or not self.active
            else f"{self.active.kind}.{target.lower()}"
        )
        key = "vsource.source" if key.startswith("circuit.") else key
        if key not in self.elements:
            raise cursor.error(f"{quoted(target)} has not been defined. Correct the name.")
        return self.elements[key]

    def matching(self, target: str, pattern: str, cursor: Cursor) -> list[Element]:
        if not pattern:
            return [self.find(target, cursor)]
        kind = target.partition(".")[0].lower()
        return [
            element
            for element in self.elements.values()
            if element.kind == kind and fnmatch.fnmatchcase(element.name.lower(), pattern)
        ]

    def edit(self, element: Element | None, parameters: list[Parameter], cursor: Cursor) -> None:
        if element is None:
            raise cursor.error("this line continues an object, but none has been started.")
        self.active, name = element, ""
        for written, value in parameters:
            name = element.full_name(written, name)
            if name in ("like", "xfmrcode"):
                kind = element.kind if name == "like" else name
                model = self.find(f"{kind}.{value}", cursor).values
                element.values |= {
                    k: v for k, v in model.items() if not k.startswith(("bus", "enabled"))
                }
            else:
                element.set(name, value)
                if element.kind == "swtcontrol" and name in ("action", "state"):
                    element.set("position", value)

    def switch(self, element: Element, command: str, numbers: list[str], cursor: Cursor) -> None:
        terminal, conductor = (calculate(number) for number in [*numbers, "0", "0"][:2])
        if not (terminal.is_integer() and conductor.is_integer()):
            raise cursor.error(f"{command} takes an object, a terminal and a conductor.")
        if conductor and element.number("phases", 3) > 1:
            element.is_partly_open |= command == "open"
        elif command == "open":
            element.open_terminals.add(int(terminal) or 1)
        else:
            element.open_terminals.discard(int(terminal) or 1)
            element.is_partly_open = False

    def include(self, folder: Path, name: str, cursor: Cursor) -> Path:
        path = _located(folder, name)
        path = path if is_file(path) else _located(folder, f"{name}.dss")
        if not is_file(path):
            raise cursor.error(f"there is no file {quoted(name)} in {folder}. Copy it there.")
        if (
            path.resolve() in self.running
            or len(self.running) > _DEEPEST
            or self.files > _MOST_FILES
        ):
            raise cursor.error(f"{quoted(name)} redirects without end. Remove this line.")
        if path.stat().st_size and not decode(read_bytes(path)).isspace():
            self.run(path)
        return path


def _check_length(value: str, cursor: Cursor) -> None:
    if len(value) > 100_000:
        raise cursor.error("a variable grows too long here. Write its value out.")


def _commands(text: str) -> Iterator[tuple[int, str]]:
    in_comment = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line:
            yield number, f"~ {line[1:]}" if line[0] == "~" else line


def _glob(target: str, cursor: Cursor) -> str:
    """The simple regular expressions of BatchEdit; a file is not trusted with the others."""
    pattern = target.partition(".")[2].lower()
    if not re.fullmatch(r"\^?(?:[\w-]|\.\*?)*+\$?", pattern):
        raise cursor.error(f"the pattern {quoted(pattern)} is not supported. Edit each object.")
    glob = f"*{pattern}*".replace("*^", "").replace("$*", "")
    return glob.replace(".*", "*").replace(".", "?") or "*"


def _located(folder: Path, name: str) -> Path:
    """Scripts are written on Windows, where case and the kind of slash do not matter."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            twins = (f for f in path.iterdir() if f.name.lower() == part.lower())
            path = path / part if (path / part).exists() else next(twins, path / part)
        except OSError:
            path = path / part
    return path

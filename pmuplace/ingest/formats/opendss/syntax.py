"""The lines, parameters and numbers of an OpenDSS script, and the files that it names."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import decode, is_file, read_bytes

_PARAMETER = re.compile(
    r"""\s*+(?:(!|//|$)|(?:([^\s,=!"'(\[{]++)\s*+=\s*+)?"""
    r"""("[^"]*+"?|'[^']*+'?|\([^)]*+\)?|\[[^]]*+\]?|\{[^}]*+\}?|(?:[^\s,=!/]|/(?!/))*+)\s*+[,=]?)"""
)
_CLOSING = dict(zip("\"'([{", "\"')]}", strict=True))
_STRAY_NUL = re.compile(r"(?<!\0)\0(?=\s|\Z)|(?<=\s)\0(?!\0)")
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}


class Parameter(NamedTuple):
    """``name`` is in lower case, or empty. A bracket that ``is_unclosed`` takes the whole line."""

    name: str
    value: str
    is_unclosed: bool = False


def script_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines, without block comments. One NUL beside a blank is an editor's litter."""
    text = decode(read_bytes(path))
    text = _STRAY_NUL.sub("", text) if "\0" in text else text
    in_comment = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if "\0" in line:
            raise Cursor(str(path), at=number).error(
                "this is binary data, not text. Export it again."
            )
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line:
            yield number, f"~ {line[1:]}" if line[0] == "~" else line


def parameters(line: str) -> Iterator[Parameter]:
    for match in _PARAMETER.finditer(line):
        comment, name, value = match.groups()
        if comment is not None:
            return
        is_unclosed = False
        if closing := _CLOSING.get(value[:1]):
            is_unclosed = not value[1:].endswith(closing)
            value = value[1:].removesuffix(closing).strip()
        yield Parameter((name or "").lower(), value, is_unclosed)


def items(value: str) -> list[str]:
    return re.findall(r"""[^\s,|"']+""", value)


@lru_cache(maxsize=1024)
def calculate(text: str) -> float:
    """A number, or a sum in reverse Polish notation such as ``8 1000 /``; otherwise NaN."""
    stack: list[float] = []
    try:
        for word in items(text.lower()):
            if word in _OPERATORS:
                stack[-2:] = [_OPERATORS[word](stack[-2], stack[-1])]
            elif word in ("sqrt", "sqr", "inv"):
                stack[-1] = math.pow(stack[-1], {"sqrt": 0.5, "sqr": 2, "inv": -1}[word])
            else:
                stack.append(float(word))
    except (ValueError, IndexError, ArithmeticError):
        return math.nan
    return stack[0] if len(stack) == 1 and math.isfinite(stack[0]) else math.nan


def name_pattern(text: str) -> re.Pattern[str] | None:
    """A regular expression, unless it is invalid or has repeats that could take ages to match."""
    if len(text) > 100 or len(re.findall("[*+?{]", text)) > 3 or re.search(r"\)[*+{]|\[\[", text):
        return None
    try:
        return re.compile(text, re.IGNORECASE)
    except (re.error, OverflowError):
        return None


def located(folder: Path, name: str) -> Path:
    """Scripts are written on Windows, where case and the kind of slash do not matter."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            twins = (f for f in path.iterdir() if f.name.lower() == part.lower())
            path = path / part if (path / part).exists() else next(twins, path / part)
        except OSError:
            path = path / part
    return path


def located_script(folder: Path, name: str) -> Path | None:
    """The script that a Redirect or Compile names, with or without its extension."""
    return next(filter(is_file, (located(folder, name + end) for end in ("", ".dss"))), None)

"""Follows the statements of a MATPOWER ``.m`` file, without running MATLAB."""

import re
from pathlib import Path

import numpy as np

from pmuplace.errors import InputError
from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.files import read_text
from pmuplace.ingest.formats.matpower import values
from pmuplace.ingest.formats.matpower.case import build_case
from pmuplace.ingest.formats.matpower.columns import DECISIVE, ELECTRICAL, INDEX_FUNCTIONS
from pmuplace.ingest.formats.matpower.expressions import (
    NAME,
    evaluate,
    evaluate_subscripts,
    matlab_arithmetic,
)
from pmuplace.ingest.formats.matpower.literals import read_literal
from pmuplace.ingest.formats.matpower.statements import statements
from pmuplace.ingest.formats.matpower.values import NotEvaluable, Value, matrix

_ASSIGNMENT = re.compile(rf"({NAME})\s*+([({{](?:[^=]|[=~!<>]=)*?)?(?<![=~!<>])=(?!=)\s*+")
_MULTIPLE = re.compile(r"\[([^]=]*+)\]\s*+=\s*+(\w*+)")
_OUTPUT = re.compile(r"function\s*+\[?\s*+(\w++)\s*+\]?\s*+=")
_BUS_TABLE = re.compile(r"^[ \t]*+((?:\w++\.)?)bus[ \t]*+=", re.MULTILINE)
_COLUMN_NAMES = re.compile(r"%column_names%(.*+)\s*+(?:%(?!column_names).*+\s*+)*+\w++\.(\w++)")
_WORD = re.compile(r"\w*+")
_NEVER_NEEDED = ("gencost", "gentype", "genfuel")
_OPENERS = ("for", "parfor", "while", "switch", "try")
_CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_WITHOUT_EFFECT = (
    *("disp", "display", "fprintf", "warning", "clc", "format", "tic", "toc", "close"),
    *("case", "otherwise", "catch", "break", "continue"),
)


def read(path: Path) -> GridBuilder:
    script = _Script(Cursor(str(path)))
    source = read_text(path)
    script.run(source)
    fields = {
        name.removeprefix(script.prefix): value
        for name, value in script.variables.items()
        if name.startswith(script.prefix) and not isinstance(value, NotEvaluable)
    }
    lines = {name.removeprefix(script.prefix): rows for name, rows in script.row_lines.items()}
    headings = {table: names.lower().split() for names, table in _COLUMN_NAMES.findall(source)}
    records = build_case(fields, script.cursor, lines, headings)
    records.notices.extend(script.notices)
    return records


class _Block:
    """An open block. ``runs`` is None where we cannot tell whether, or how often, it runs."""

    def __init__(self, line: int, runs: bool | None) -> None:
        self.line = line
        self.runs = self.has_run = runs

    def otherwise(self, condition: bool | None) -> None:
        if self.has_run is False:
            self.runs = self.has_run = condition
        else:
            self.runs = False if self.has_run else None


class _Script:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.prefix = "mpc."
        self.variables: dict[str, Value | NotEvaluable] = {}
        self.row_lines: dict[str, list[int]] = {}
        self.notices: list[str] = []
        self.blocks: list[_Block] = []
        self.may_have_returned = False

    def run(self, source: str) -> None:
        if "mpc.bus" not in source and (table := _BUS_TABLE.search(source)):
            self.prefix = table[1]
        for count, (line, text) in enumerate(statements(source, self.cursor)):
            self.cursor.at = line
            word = _first_word(text)
            if word == "function":
                if count:
                    break
                # Version 1 of the format returns the tables one by one, not in a struct.
                self.prefix = f"{output[1]}." if (output := _OUTPUT.match(text)) else ""
            elif self.steer(word, text.removeprefix(word), line):
                continue
            elif word == "return":
                if self.is_certain():
                    return
                self.may_have_returned = True
            else:
                self.apply(word, text, line)
        if self.blocks:
            self.cursor.at = self.blocks[-1].line
            raise self.cursor.error(
                "this block has no end, so the file seems to be cut short. Copy it again."
            )

    def steer(self, word: str, rest: str, line: int) -> bool:
        """Follow control flow, and say whether that deals with the statement."""
        if word == "if":
            self.blocks.append(_Block(line, self.condition(rest)))
        elif word in _OPENERS:
            self.blocks.append(_Block(line, None))
            self.variables[_first_word(rest.lstrip(" \t("))] = NotEvaluable()
        elif word == "elseif" and self.blocks:
            self.blocks[-1].otherwise(self.condition(rest))
        elif word == "else" and self.blocks and not rest:
            self.blocks[-1].otherwise(True)
        elif word in _CLOSERS:
            del self.blocks[-1:]
        elif word == "else":
            raise self.refusal(word + rest, "else needs an if, and a line of its own")
        else:
            return any(block.runs is False for block in self.blocks)
        return True

    def condition(self, text: str) -> bool | None:
        if re.search(r"(?<![=~!<>])=(?!=)", text):
            raise self.refusal(text, "a condition needs a line of its own")
        try:
            value = values.operate("~=", evaluate(text, self.variables), matrix(0))
        except NotEvaluable:
            return None
        return bool(value.size and value.all())

    def is_certain(self) -> bool:
        return not self.may_have_returned and all(block.runs for block in self.blocks)

    def apply(self, word: str, text: str, line: int) -> None:
        if assignment := _ASSIGNMENT.match(text):
            name, subscripts = assignment[1], (assignment[2] or "").strip()
            try:
                self.assign(name, subscripts, text[assignment.end() :], line)
            except NotEvaluable as reason:
                self.skip(name, subscripts, text, str(reason))
        elif multiple := _MULTIPLE.match(text):
            numbers = iter(INDEX_FUNCTIONS.get(multiple[2], {}).values())
            for name in re.findall(rf"{NAME}|~", multiple[1]):
                if (number := next(numbers, None)) is None:
                    self.skip(name, "", text, f"{multiple[2]} is not known")
                else:
                    self.variables[name] = matrix(float(number))
        elif word == "define_constants":
            for columns in INDEX_FUNCTIONS.values():
                self.variables.update({name: matrix(float(n)) for name, n in columns.items()})
        elif word not in _WITHOUT_EFFECT and (word != "clear" or self.variables):
            raise self.refusal(text, "it is not an assignment")

    def assign(self, name: str, subscripts: str, right: str, line: int) -> None:
        if not self.is_certain():
            raise NotEvaluable("it is in a loop, or under a condition that is not known")
        if f"{name}." == self.prefix:
            if self.variables.keys() & {self.prefix + table for table in DECISIVE} or (
                right.replace(" ", "") not in ("struct", "struct()", "[]")
            ):
                raise NotEvaluable("it replaces the whole case")
        elif name.removeprefix(self.prefix) in _NEVER_NEEDED:
            self.variables[name] = NotEvaluable()
        elif subscripts:
            self.assign_part(name, subscripts, right)
        elif literal := read_literal(right, line, self.variables, self.cursor):
            self.variables[name], self.row_lines[name] = literal
        else:
            self.variables[name] = evaluate(right, self.variables)
            self.row_lines.pop(name, None)

    def assign_part(self, name: str, subscripts: str, right: str) -> None:
        array = matrix(evaluate(name, self.variables))
        where = evaluate_subscripts(subscripts, array, self.variables)
        with matlab_arithmetic():
            if right.replace(" ", "") == "[]":
                changed = values.deleted(array, where)
            else:
                changed = values.assigned(array, where, matrix(evaluate(right, self.variables)))
        self.variables[name] = changed
        if len(changed) != len(array):
            self.row_lines.pop(name, None)

    def skip(self, name: str, subscripts: str, text: str, reason: str) -> None:
        """Go on without an assignment, unless it could change topology or injections."""
        table = name.removeprefix(self.prefix) if name.startswith(self.prefix) else ""
        if f"{name}." == self.prefix:
            raise self.refusal(text, reason)
        if table in DECISIVE:
            columns = self.columns_of(name, subscripts)
            if not columns or columns.intersection(DECISIVE[table]) or text.endswith("[]"):
                raise self.refusal(text, reason)
            # NaN marks the columns as unknown, and the evaluator decides nothing by a NaN.
            unknown = matrix(self.variables[name]).astype(float)
            unknown[:, [column - 1 for column in columns if column <= unknown.shape[1]]] = np.nan
            self.variables[name] = unknown
            if columns.isdisjoint(ELECTRICAL.get(table, ())):
                return
        else:
            self.variables[name] = NotEvaluable()
            if table != "baseMVA":
                return
        self.notices.append(
            f"Line {self.cursor.at}, {quoted(text)}, was not applied because {reason}. The "
            "impedances, shunts or voltages that it sets count as unknown."
        )

    def columns_of(self, name: str, subscripts: str) -> set[int]:
        """The columns that ``name(rows, columns)`` writes to, if they can be told."""
        try:
            array = matrix(evaluate(name, self.variables))
            last = re.search(r",([^][(),]*+|\s*+\[[^][]*+\]\s*+)\)$", subscripts)
            if last is None:
                return set()
            _, columns = evaluate_subscripts(f"(:,{last[1]})", array, self.variables)
            with matlab_arithmetic():
                return (
                    set() if columns is None else set((values.positions(columns, 0) + 1).tolist())
                )
        except NotEvaluable:
            return set()

    def refusal(self, text: str, reason: str) -> InputError:
        return self.cursor.error(
            f"{quoted(text)} could change topology or injections, and cannot be applied because "
            f"{reason}. Correct it, or load the case in MATPOWER and write it out with savecase."
        )


def _first_word(text: str) -> str:
    return word[0] if (word := _WORD.match(text)) else ""

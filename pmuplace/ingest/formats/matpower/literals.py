"""The long tables of a case file, read fast and with the line of each row."""

import re

import numpy as np

from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.formats.matpower.expressions import Variables, evaluate, unquote
from pmuplace.ingest.formats.matpower.statements import STRING
from pmuplace.ingest.formats.matpower.values import Matrix, NotEvaluable, Value, matrix


def read_literal(
    text: str, line: int, variables: Variables, cursor: Cursor
) -> tuple[Value, list[int]] | None:
    """Read ``[...]`` or ``{...}`` with the line of each row, or leave it to the evaluator."""
    body = text[1:-1]
    brackets = text[:1] + text[-1:]
    if brackets == "{}" and (strings := re.findall(STRING, body)):
        return [unquote(string) for string in strings], []
    if brackets == "{}" and not body.strip():
        return np.empty((0, 0)), []
    # PowerModels writes its tables of numbers between braces.
    if brackets not in ("[]", "{}") or "[" in body or "]" in body:
        return None
    rows, lines = [], []
    for number, row_text in enumerate(body.split("\n"), line):
        for row in row_text.removesuffix(";").split(";"):
            if row and not row.isspace():
                rows.append(row)
                lines.append(number)
    if not rows:
        return None
    try:
        return np.loadtxt(rows, ndmin=2, comments=None), lines
    except ValueError:
        table = _evaluated_rows(rows, lines, variables, cursor)
        return table, lines if len(table) == len(lines) else []


def _evaluated_rows(
    rows: list[str], lines: list[int], variables: Variables, cursor: Cursor
) -> Matrix:
    blocks: list[Matrix] = []
    for row, cursor.at in zip(rows, lines, strict=True):
        try:
            block = np.array([[float(cell) for cell in row.replace(",", " ").split()]])
        except ValueError:
            block = matrix(evaluate(f"[{row}]", variables))
        if block.size:
            if blocks and block.shape[1] != blocks[0].shape[1]:
                raise NotEvaluable(
                    f"this row has {block.shape[1]} columns and the first has {blocks[0].shape[1]}"
                )
            blocks.append(block)
    return np.vstack(blocks).astype(float) if blocks else np.empty((0, 0))

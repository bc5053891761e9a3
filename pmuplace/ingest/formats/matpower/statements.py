"""MATLAB source, split into statements."""

import re
from collections.abc import Iterator

from pmuplace.ingest.cursor import Cursor

# A quote straight after a value transposes it; any other opens a string.
STRING = r"""'(?<![\w)\]}.']')(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\""""
_LINE_END = re.compile(rf"{STRING}|(?P<end>[%#]|\.\.\.)")
_TO_MARK = re.compile(rf"""(?:[^][(){{}}'";,\n]++|{STRING}|['"])*+(.)""", re.DOTALL)
_TO_BRACKET = re.compile(rf"""(?:[^][(){{}}'"]++|{STRING}|['"])*+(.)""", re.DOTALL)


def statements(source: str, cursor: Cursor) -> Iterator[tuple[int, str]]:
    """Yield each statement with its first line's number, free of comments and continuations."""
    code = "\n".join(_code_lines(source)) + "\n"
    start = position = depth = 0
    line = 1
    while mark := (_TO_BRACKET if depth else _TO_MARK).match(code, position):
        position, symbol = mark.end(), mark[1]
        if symbol in "[({":
            depth += 1
        elif symbol in "])}":
            depth -= 1
            if depth < 0:
                cursor.at = line + code.count("\n", start, position)
                raise cursor.error(f"this {symbol} closes nothing. Correct the brackets.")
        else:
            if text := code[start : position - 1].strip():
                yield line, text
            line += code.count("\n", start, position)
            start = position
    if depth:
        cursor.at = line
        raise cursor.error(
            "the bracket opened here is never closed, so the file seems to be cut short. "
            "Copy or export it again."
        )


def _code_lines(source: str) -> Iterator[str]:
    """Yield one line for each line; continued ones move up, and leave empty ones behind."""
    continued: list[str] = []
    comment_depth = 0
    for line in source.split("\n"):
        ending = ""
        if comment_depth or "%" in line or "#" in line or "..." in line:
            bare = line.strip()
            comment_depth += bare in ("%{", "#{")
            if comment_depth:
                comment_depth -= bare in ("%}", "#}")
                line, ending = "", "%"
            elif end := next((m for m in _LINE_END.finditer(line) if m["end"]), None):
                line, ending = line[: end.start()], end["end"]
        if ending == "..." or (continued and ending and not line.strip()):
            continued.append(line)
        elif continued:
            yield " ".join([*continued, line])
            yield from [""] * len(continued)
            continued = []
        else:
            yield line
    yield " ".join(continued)

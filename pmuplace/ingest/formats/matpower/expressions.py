"""An evaluator for MATLAB's arithmetic. It runs nothing but the operations in ``values``."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.matpower import values
from pmuplace.ingest.formats.matpower.statements import STRING
from pmuplace.ingest.formats.matpower.values import Matrix, NotEvaluable, Subscript, Value, matrix

Variables = Mapping[str, Value | NotEvaluable]
"""By dotted name. A variable whose assignment failed holds the reason."""

NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
_NUMBER = r"(?:[0-9]++(?:\.(?![*/^'])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_TOKEN = re.compile(rf"([ \t]*+)({_NUMBER}|{NAME}|{STRING}|\.[*/^']|[=~!<>]=|&&|\|\||\S|\n)")
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)


def evaluate(text: str, variables: Variables) -> Value:
    with matlab_arithmetic():
        parser = _Parser(text, variables)
        value = parser.expression()
        parser.expect("")
        return value


def evaluate_subscripts(text: str, array: Matrix, variables: Variables) -> list[Subscript]:
    """Evaluate ``(rows, columns)`` as it would index ``array``."""
    with matlab_arithmetic():
        parser = _Parser(text, variables)
        subscripts = parser.arguments(array)
        parser.expect("")
        return subscripts


@contextmanager
def matlab_arithmetic() -> Iterator[None]:
    """Let division by zero give infinity, and turn NumPy's refusals into ours."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ValueError, IndexError, ArithmeticError):
        raise NotEvaluable("sizes or indices do not fit") from None
    except RecursionError:
        raise NotEvaluable("it is nested too deeply") from None


def unquote(string: str) -> str:
    return string[1:-1].replace(string[0] * 2, string[0])


class _Parser:
    """Recursive descent that evaluates as it goes."""

    def __init__(self, text: str, variables: Variables) -> None:
        self.tokens: list[tuple[str, str]] = [*_TOKEN.findall(text.rstrip()), ("", ""), ("", "")]
        self.at = 0
        self.variables = variables
        self.in_brackets = False
        self.end: int | None = None

    def peek(self) -> str:
        return self.tokens[self.at][1]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1][1]

    def expect(self, token: str) -> None:
        if (found := self.take()) != token:
            raise _unexpected(found)

    def starts_element(self) -> bool:
        """In brackets, ``1 -2`` and ``a (2)`` are two elements, but ``1 - 2`` is one."""
        blank, token = self.tokens[self.at]
        if not (self.in_brackets and blank):
            return False
        return token == "(" or (token in ("+", "-") and not self.tokens[self.at + 1][0])

    def expression(self, level: int = 0) -> Value:
        if level == len(_LEVELS):
            return self.signed()
        operands = [self.expression(level + 1)]
        while self.peek() in _LEVELS[level] and not self.starts_element():
            symbol = self.take()
            operands.append(self.expression(level + 1))
            if symbol != ":":
                operands = [values.operate(symbol, *operands)]
        return operands[0] if len(operands) == 1 else values.span(*operands)

    def signed(self) -> Value:
        if self.peek() in ("+", "-"):
            return values.operate(self.take(), matrix(0), self.signed())
        if self.peek() in ("~", "!"):
            self.take()
            return values.operate("==", matrix(0), self.signed())
        value = self.operand()
        while self.peek() in ("^", ".^", "'", ".'"):
            symbol = self.take()
            if symbol.endswith("'"):
                value = value if isinstance(value, list) else matrix(value).T
            else:
                sign = self.take() if self.peek() in ("+", "-") else "+"
                value = values.operate(
                    symbol, value, values.operate(sign, matrix(0), self.operand())
                )
        return value

    def operand(self) -> Value:
        token = self.take()
        if token == "(":
            with self.nested(in_brackets=False):
                value = self.expression()
            self.expect(")")
            return value
        if token == "[":
            return values.concatenate(self.rows("]"))
        if token == "{":
            return [cell for row in self.rows("}") for cell in row if isinstance(cell, str)]
        if len(token) > 1 and token[0] in "'\"":
            return unquote(token)
        if re.fullmatch(_NUMBER, token):
            return matrix(float(token.lower().replace("d", "e")))
        if token[:1].isalpha():
            return self.named(token)
        raise _unexpected(token)

    def named(self, name: str) -> Value:
        if name == "end" and self.end is not None:
            return matrix(float(self.end))
        indexed = self.peek() == "(" and not self.starts_element()
        value = self.variables.get(name)
        if isinstance(value, NotEvaluable):
            raise NotEvaluable(f"the value of {name} is not known")
        if value is not None:
            return values.select(matrix(value), self.arguments(matrix(value))) if indexed else value
        if name in values.CONSTANTS and not indexed:
            return matrix(values.CONSTANTS[name])
        return values.call(name, self.arguments(None) if indexed else [])

    def rows(self, closing: str) -> list[list[Value]]:
        rows: list[list[Value]] = [[]]
        with self.nested(in_brackets=True):
            while self.peek() != closing:
                if self.peek() in (";", "\n"):
                    self.take()
                    rows.append([])
                    continue
                rows[-1].append(self.expression())
                if self.peek() == ",":
                    self.take()
                elif not self.tokens[self.at][0] and self.peek() not in (";", "\n", closing):
                    raise _unexpected(self.peek())
        self.take()
        return rows

    def arguments(self, array: Matrix | None) -> list[Subscript]:
        """The subscripts of ``array``, or with None the arguments of a function."""
        self.expect("(")
        found: list[Subscript] = []
        with self.nested(in_brackets=False):
            while True:
                if array is not None:
                    alone = not found and not self.has_second_argument()
                    self.end = array.size if alone else array.shape[len(found)]
                if self.peek() == ":":
                    self.take()
                    found.append(None)
                else:
                    found.append(matrix(self.expression()))
                if self.peek() != ",":
                    break
                self.take()
        self.expect(")")
        return found

    def has_second_argument(self) -> bool:
        depth = 0
        for position in range(self.at, len(self.tokens)):
            token = self.tokens[position][1]
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
            if depth < 0 or (depth == 0 and token == ","):
                return token == ","
        return False

    @contextmanager
    def nested(self, in_brackets: bool) -> Iterator[None]:
        outer = self.in_brackets, self.end
        self.in_brackets = in_brackets
        yield
        self.in_brackets, self.end = outer


def _unexpected(token: str) -> NotEvaluable:
    return NotEvaluable(f"{quoted(token)} is not expected" if token else "it ends too early")

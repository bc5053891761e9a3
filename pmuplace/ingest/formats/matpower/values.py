"""The MATLAB values and operations that case files use. Every number is a 2-D array."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmuplace.ingest import limits

Matrix = NDArray[Any]
Value = Matrix | str | list[str]
Subscript = Matrix | None
"""None is a bare colon."""


class NotEvaluable(Exception):
    """The expression is wrong, or needs more of MATLAB than is here. Says which in a phrase."""


CONSTANTS = {
    "pi": math.pi,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "eps": 2.0**-52,
    "true": True,
    "false": False,
}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **{
        (name, 1): getattr(np, name)
        for name in (
            *("sqrt", "abs", "exp", "log", "log10", "floor", "ceil", "isinf", "isnan"),
            *("sin", "cos", "tan", "asin", "acos", "atan"),
        )
    },
    ("find", 1): lambda a: _oriented(np.flatnonzero(a.ravel("F")) + 1.0, a),
    ("isempty", 1): lambda a: a.size == 0,
    ("numel", 1): lambda a: float(a.size),
    ("length", 1): lambda a: float(max(a.shape) if a.size else 0),
    ("size", 2): lambda a, axis: float(a.shape[positions(axis, 2).item()]),
    ("ismember", 2): np.isin,
    ("zeros", 2): lambda rows, columns: np.zeros(_shape(rows.item(), columns.item())),
    ("ones", 2): lambda rows, columns: np.ones(_shape(rows.item(), columns.item())),
}


def matrix(value: object) -> Matrix:
    if isinstance(value, str | list):
        raise NotEvaluable("text stands where a number is needed")
    return np.atleast_2d(np.asarray(value))


def call(name: str, arguments: Sequence[Subscript]) -> Matrix:
    function = _FUNCTIONS.get((name, len(arguments)))
    if function is None or any(argument is None for argument in arguments):
        raise NotEvaluable(f"{name} is not known")
    numbers = [matrix(argument).astype(float) for argument in arguments]
    if name in ("find", "ismember", "isinf", "isnan"):
        _check_known(*numbers)
    result = matrix(function(*numbers))
    _check_real(result, numbers)
    return result


def operate(symbol: str, left: Value, right: Value) -> Matrix:
    a, b = matrix(left).astype(float), matrix(right).astype(float)
    if symbol in ("*", "/", "^"):
        scalars = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not scalars[symbol]:
            raise NotEvaluable("matrix algebra is not supported")
        symbol = "." + symbol
    _shape(*np.broadcast_shapes(a.shape, b.shape))
    result = matrix(_ELEMENTWISE[symbol](a, b))
    if result.dtype == bool:
        _check_known(a, b)
    if symbol == ".^":
        _check_real(result, [a, b])
    return result


def span(*bounds: Value) -> Matrix:
    """``first:last`` or ``first:step:last``."""
    first, *steps, last = (float(matrix(bound).item()) for bound in bounds)
    (step,) = steps or [1.0]
    _, count = _shape(1, math.floor((last - first) / step + 1e-10) + 1)
    return matrix(first + step * np.arange(count))


def concatenate(rows: Sequence[Sequence[Value]]) -> Matrix:
    blocks = [[part for part in map(matrix, row) if part.size] for row in rows]
    _shape(1, sum(part.size for row in blocks for part in row))
    joined = [np.hstack(row) for row in blocks if row]
    return np.vstack(joined) if joined else np.empty((0, 0))


def select(array: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
    if len(subscripts) == 2:
        rows, columns = map(positions, subscripts, array.shape)
        _shape(len(rows), len(columns))
        return matrix(array[np.ix_(rows, columns)])
    (only,) = subscripts
    picked = array.ravel("F")[positions(only, array.size)]
    if only is None:
        return picked.reshape(-1, 1)
    if (1 in array.shape and array.size > 1 and 1 in only.shape) or only.dtype == bool:
        return _oriented(picked, array)
    return picked.reshape(only.shape, order="F")


def assigned(array: Matrix, subscripts: Sequence[Subscript], value: Matrix) -> Matrix:
    """A copy of ``array`` with the value put in, grown with zeros where MATLAB would grow it."""
    if len(subscripts) != 2:
        (only,) = subscripts
        flat = array.flatten("F").astype(float)
        flat[positions(only, array.size)] = value.ravel("F")
        return flat.reshape(array.shape, order="F")
    rows, columns = map(positions, subscripts, array.shape)
    height, width = array.shape
    result = np.zeros(
        _shape(max(height, rows.max(initial=-1) + 1), max(width, columns.max(initial=-1) + 1))
    )
    result[:height, :width] = array
    shape = _shape(len(rows), len(columns))
    if value.size != 1 and value.squeeze().shape != tuple(n for n in shape if n != 1):
        raise NotEvaluable("the two sides differ in size")
    result[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return result


def deleted(array: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
    """``array(rows, :) = []`` or ``array(:, columns) = []``."""
    rows, columns = subscripts
    if columns is None:
        return np.delete(array, positions(rows, len(array)), axis=0)
    if rows is None:
        return np.delete(array, positions(columns, array.shape[1]), axis=1)
    raise NotEvaluable("only whole rows or columns can be deleted")


def positions(subscript: Subscript, size: int) -> Matrix:
    if subscript is None:
        return np.arange(size)
    flat = subscript.ravel("F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not np.all((flat >= 1) & (flat <= limits.MAX_CELLS) & (flat == np.floor(flat))):
        raise NotEvaluable("an index is not a positive whole number")
    return np.asarray(flat - 1, dtype=int)


def _oriented(items: Matrix, like: Matrix) -> Matrix:
    return items.reshape(1, -1) if len(like) == 1 else items.reshape(-1, 1)


def _shape(rows: float, columns: float) -> tuple[int, int]:
    if max(rows, 1) * max(columns, 1) > limits.MAX_CELLS:
        raise NotEvaluable("the result is too large")
    return max(int(rows), 0), max(int(columns), 0)


def _check_known(*arguments: Matrix) -> None:
    if any(np.isnan(argument).any() for argument in arguments):
        raise NotEvaluable("it depends on a value that is not known")


def _check_real(result: Matrix, arguments: Sequence[Matrix]) -> None:
    if np.isnan(result).any() and not any(np.isnan(argument).any() for argument in arguments):
        raise NotEvaluable("the result is not a real number")

"""The arithmetic that some MATPOWER cases use to convert their units. It is interpreted from a fixed list."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from engine.arrays import Floats

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "acos")
}
_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "pi": math.pi}
_EVERY_ROW = "__rows"
_LONGEST = 300


class Unsupported(ValueError):
    """The text is outside the list."""


def _tree(text: str) -> ast.expr:
    if (
        len(text) > _LONGEST
        or not re.fullmatch(r"[\w\s.,:()\[\]+\-*/^]*", text, re.ASCII)
        or re.search(r"\*\*|//|__", text)
    ):
        raise Unsupported(text)
    python = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").replace(":", _EVERY_ROW)
    python = re.sub(r"\[([^\]]*)\]", lambda listed: f"[{', '.join(listed[1].replace(',', ' ').split())}]", python)
    try:
        return ast.parse(python.strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise Unsupported(text) from None


class Arithmetic:
    """Numbers, named scalars, and whole columns of the matrices read so far."""

    def __init__(self, matrices: Mapping[str, Floats]) -> None:
        self.scalars: dict[str, float] = dict(_CONSTANTS)
        self._matrices = matrices

    def scalar(self, text: str) -> float:
        value = self._evaluated(text)
        if not isinstance(value, float):
            raise Unsupported(text)
        return value

    def assign_columns(self, target: str, text: str) -> None:
        """Carry out `mpc.bus(:, [PD, QD]) = ...`."""
        matrix, rows, columns = self._selection(_tree(target))
        value = self._evaluated(text)
        if not isinstance(rows, slice) or np.shape(value) != matrix[:, columns].shape:
            raise Unsupported(text)
        matrix[:, columns] = value

    def _evaluated(self, text: str) -> Any:
        try:
            with np.errstate(all="raise"):
                return self._value(_tree(text))
        except (ArithmeticError, ValueError, TypeError):
            raise Unsupported(text) from None

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number)
            case ast.Name(id=name) if name in self.scalars:
                return self.scalars[name]
            case ast.Attribute(value=ast.Name(), attr="baseMVA") if "mpc.baseMVA" in self.scalars:
                return self.scalars["mpc.baseMVA"]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return -self._value(operand) if isinstance(sign, ast.USub) else self._value(operand)
            case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow()) | ast.UnaryOp(operand=ast.BinOp())):
                pass  # MATLAB groups a chain of powers the other way
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                one, other = self._value(left), self._value(right)
                # Between two matrices, or as a divisor, a matrix would mean linear algebra.
                if isinstance(other, float) or (isinstance(one, float) and isinstance(sign, ast.Mult)):
                    return _OPERATORS[type(sign)](one, other)
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
                if isinstance(inner := self._value(argument), float):
                    return _FUNCTIONS[name](inner)
            case ast.Call():
                matrix, rows, columns = self._selection(node)
                if isinstance(rows, slice):
                    return matrix[:, columns]
                if len(columns) == 1:
                    return float(matrix[rows, columns[0]])
        raise Unsupported(ast.dump(node))

    def _selection(self, node: ast.expr) -> tuple[Floats, slice | int, list[int]]:
        match node:
            case ast.Call(func=ast.Attribute(value=ast.Name(), attr=name), args=[row, column]) if (
                name in self._matrices
            ):
                matrix = self._matrices[name]
                every = isinstance(row, ast.Name) and row.id == _EVERY_ROW
                columns = [
                    self._index(each, matrix.shape[1])
                    for each in (column.elts if isinstance(column, ast.List) else [column])
                ]
                return matrix, slice(None) if every else self._index(row, len(matrix)), columns
        raise Unsupported(ast.dump(node))

    def _index(self, node: ast.expr, size: int) -> int:
        value = self._value(node)
        if not (isinstance(value, float) and value.is_integer() and 1 <= value <= size):
            raise Unsupported(ast.dump(node))
        return int(value) - 1

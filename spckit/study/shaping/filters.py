"""Row filters such as `line == 'A' and speed > 3`.

They look like pandas queries but are not evaluated as Python, so a study file cannot run code.
"""

import ast
import functools
import operator
import re
from typing import Any

import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.data.columns import column
from spckit.study.shaping.dates import iso_date

_OPERATORS: dict[type, Any] = {
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le},
    **{ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Add: operator.add, ast.Sub: operator.sub},
    **{ast.Mult: operator.mul, ast.Div: operator.truediv, ast.And: operator.and_, ast.Or: operator.or_},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.USub: operator.neg},
    **{ast.Not: operator.invert, ast.Invert: operator.invert},
    ast.In: lambda cells, values: cells.isin(values),
    ast.NotIn: lambda cells, values: ~cells.isin(values),
}
_METHODS = {"isna", "notna", "isnull", "notnull", "isin", "between"}
_DATE_PARTS = {"year", "month", "day", "hour", "minute", "quarter", "day_of_week", "day_of_year"}
_USAGE = "Write it like: line == 'A' and `flow rate` > 3 and holiday.isna()"


def parse(text: str) -> tuple[ast.expr, dict[str, str]]:
    """The filter's syntax tree, and the column names that were in backticks."""
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        quoted[f"_column_{len(quoted)}"] = match[1]
        return f" _column_{len(quoted) - 1}"

    try:
        source = re.sub(r"""'[^']*'|"[^"]*"|`([^`]*)`""", stand_in, text)
        return ast.parse(source.strip(), mode="eval").body, quoted
    except (SyntaxError, ValueError):
        raise DataError(f"Cannot understand the filter {text!r}. {_USAGE}") from None


def matching(table: pd.DataFrame, text: str) -> Array:
    """Which rows pass the filter."""
    tree, quoted = parse(text)

    def spelled(item: Any) -> Any:
        if isinstance(item, list):
            return [spelled(part) for part in item]
        return iso_date(item, table) if isinstance(item, str) else item

    def dated(operands: list[Any]) -> Any:
        # Beside time stamps text is a date, which pandas would always read with the month first.
        stamped = any(isinstance(item, pd.Series) and item.dtype.kind == "M" for item in operands)
        return spelled(operands) if stamped else operands

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return column(table, quoted.get(name, name))
            case ast.List(items) | ast.Tuple(items):
                return [value(item) for item in items]
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                return ~value(operand).astype("boolean")
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.BoolOp(op, parts):
                return functools.reduce(
                    _OPERATORS[type(op)], (value(part).astype("boolean") for part in parts)
                )
            case ast.Compare(left, ops, rest):
                sides = dated([value(side) for side in (left, *rest)])
                steps = (
                    _OPERATORS[type(op)](*pair) for op, *pair in zip(ops, sides, sides[1:], strict=False)
                )
                return functools.reduce(operator.and_, steps)
            case ast.Call(ast.Attribute(owner, method), arguments, []) if method in _METHODS:
                cells, *others = dated([value(part) for part in (owner, *arguments)])
                return getattr(cells, method)(*others)
            case ast.Attribute(ast.Attribute(owner, "dt") | owner, part) if part in _DATE_PARTS:
                return getattr(value(owner).dt, part)
        raise KeyError

    try:
        return value(tree).astype("boolean").fillna(False).to_numpy(dtype=bool)
    except DataError as error:
        raise DataError(f"In the filter {text!r}: {error} Text values go in quotes.") from None
    except (KeyError, AttributeError, TypeError, ValueError, ZeroDivisionError):
        raise DataError(f"The filter {text!r} does not give true or false for each row. {_USAGE}") from None

"""The text of a query, checked to be one statement that asks for rows."""

import re

from spckit.base.errors import DataError

_COMMENT = r"--[^\n]*|/\*.*?\*/"
_QUOTED = r"'[^']*'|\"[^\"]*\"|`[^`]*`"
_NOT_CODE = re.compile(f"(?P<comment>{_COMMENT})|{_QUOTED}", re.DOTALL)
_ASKS_FOR_ROWS = re.compile(r"[\s(]*(select|with|values|table)\b", re.IGNORECASE)


def statement(query: str) -> str:
    """The query as SQLAlchemy must get it, where only :name outside quotes is a parameter.

    Other statements are refused, since some databases commit them even within a transaction.

    >>> print(statement("SELECT ' :a', :end::date; -- the :last"))
    SELECT ' \\:a', (:end)::date
    """
    code = _NOT_CODE.sub(" ", query).strip().rstrip("; \t\r\n")
    if ";" in code or not _ASKS_FOR_ROWS.match(code):
        raise DataError("The query must be one statement that only reads, and begin with SELECT or WITH.")
    text = _NOT_CODE.sub(_without_parameters, query).strip().rstrip("; \t\r\n")
    return re.sub(r"(?<![:\w\\])(:\w+)(?=::)", r"(\1)", text)


def _without_parameters(part: re.Match[str]) -> str:
    is_hint = part[0].startswith("/*+")  # for the planner of Oracle or MySQL
    return " " if part["comment"] and not is_hint else part[0].replace(":", r"\:")

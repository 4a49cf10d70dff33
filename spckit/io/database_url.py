"""A database's URL as text: its name, its file, and its password, which stays in the environment.

A URL may name an environment variable as ${NAME}. A password that was typed into it is at once moved to a
variable of this process, so no study, notebook or message ever holds it, and a report's kernel still finds it.
"""

import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote, unquote_plus

from spckit.base.errors import DataError

PASSWORD_VARIABLE = "SPCKIT_DB_PASSWORD"
_TYPED = f"{PASSWORD_VARIABLE}_TYPED_"

# One letter is a drive of Windows. A URL that lacks a slash is still one, since it may hold a password.
_URL = re.compile(r"\s*(?!(https?|s?ftp|s3|file):)[a-z][\w+:]+:/", re.IGNORECASE)
_VARIABLE = re.compile(r"\$\{(\w+)\}")
# The password ends at the last @ before the options, since people do not escape an @ within it.
_AFTER_USER = re.compile(r"^(?!sqlite)(?P<lead>[^/]*/+[^:/]*:)(?P<secret>[^@]*(@((?!\?\w+=)[^@])*)*)(?=@)")
# A connection string for ODBC may hold a password anywhere, so all of it is secret.
_IN_OPTION = re.compile(
    r"(?P<lead>[?&;](\w*(password|passwd|pwd|secret|token)|odbc_connect)=)(?P<secret>[^&]+)", re.IGNORECASE
)
# A literal of Python. An f-string gets its password from elsewhere, and must stay as it is to run again.
_IN_QUOTES = re.compile(r"""(?<!f)(?P<quote>["'])(?P<url>[\w+]+://(\\.|[^\\\n])+?)(?P=quote)""")
_SQLITE = re.compile(r"(?P<lead>sqlite(\+\w+)?:///(file:)?)(?P<file>[^?]+)(?P<options>.*)")


def is_url(name: object) -> bool:
    """Whether data are named by the URL of a database, and not as a file."""
    return isinstance(name, str) and bool(_URL.match(name))


def without_secrets(url: str) -> str:
    """The URL, naming a variable of this process's environment in place of each password that it spells out."""
    url = _AFTER_USER.sub(lambda found: found["lead"] + _put_away(found["secret"], unquote), url.strip())
    return _IN_OPTION.sub(lambda found: found["lead"] + _put_away(found["secret"], unquote_plus), url)


def _put_away(text: str, decoded: Callable[[str], str]) -> str:
    if not text or _VARIABLE.fullmatch(text):
        return text
    if text.startswith("$") and text[1:] in os.environ:
        return f"${{{text[1:]}}}"
    secret = decoded(_VARIABLE.sub(_escaped_value, text))
    known = (name for name, value in os.environ.items() if name.startswith(_TYPED) and value == secret)
    # The name is random, so that a notebook that is run again cannot get the password of another database.
    name = next(known, _TYPED + secrets.token_hex(4).upper())
    os.environ[name] = secret
    return f"${{{name}}}"


def shown(url: str) -> str:
    """The URL for people and for files, without the variables that only this process has.

    >>> shown("postgresql://ann:s3cret@plant/quality"), shown("postgresql://ann:${PLANT}@plant/quality")
    ('postgresql://ann@plant/quality', 'postgresql://ann:${PLANT}@plant/quality')
    """
    return _forgetting(without_secrets(url), lambda variable: True)


def shown_in(code: str) -> str:
    """Python or JSON in which each quoted URL of a database is as `shown`."""

    def literal(found: re.Match[str]) -> str:
        return found["quote"] + shown(found["url"]) + found["quote"] if is_url(found["url"]) else found[0]

    return _IN_QUOTES.sub(literal, code)


def _forgetting(url: str, is_forgotten: Callable[[str], bool]) -> str:
    """The URL without those of its typed passwords whose variable `is_forgotten`."""
    for variable in filter(is_forgotten, re.findall(rf"{_TYPED}\w+", url)):
        reference = re.escape(f"${{{variable}}}")
        url = re.sub(rf":{reference}|(?<=[?&;])\w+={reference}&?", "", url).rstrip("?&;")
    return url


def expanded(url: str) -> str:
    """The URL with the values of the variables that it names, for the driver alone."""
    return _VARIABLE.sub(_escaped_value, _forgetting(url, lambda variable: variable not in os.environ))


def _escaped_value(reference: re.Match[str]) -> str:
    if reference[1] not in os.environ:
        raise DataError(
            f"The database's URL needs the environment variable {reference[1]}, which is not set."
        )
    return quote(os.environ[reference[1]])


def redacted(text: str, url: str) -> str:
    """A driver's text without any password that it may have had for this URL."""
    places = [*_AFTER_USER.finditer(url), *_IN_OPTION.finditer(url)]
    named = [name for place in places for name in _VARIABLE.findall(place["secret"])]
    # PostgreSQL's and MySQL's drivers have variables of their own.
    values = [os.environ.get(name, "") for name in (*named, PASSWORD_VARIABLE, "PGPASSWORD", "MYSQL_PWD")]
    values += re.findall(r"(?:pwd|password)=\{?([^;}]+)", ";".join(values), re.IGNORECASE)
    spellings = {
        spelling
        for value in filter(None, values)
        for spelling in (value, quote(value), quote(value, safe=""), repr(value)[1:-1])
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text


def sqlite_file(url: str) -> Path | None:
    """The file of a SQLite database; None for a server's URL."""
    found = _SQLITE.fullmatch(url)
    return Path(unquote(found["file"])).expanduser() if found else None


def relocated(url: str, rename: Callable[[str], str]) -> str:
    """The URL with another name for its file, if it has one that no variable gives."""
    found = _SQLITE.fullmatch(url)
    if not found or _VARIABLE.search(url):
        return url
    file = rename(str(sqlite_file(url))).replace("%", "%25").replace("?", "%3F")
    return found["lead"] + file + found["options"]


def short_name(data: str) -> str:
    """What a title calls a data file or a database.

    >>> [short_name(data) for data in ("logs/a.csv", "sqlite:///logs/a.db", "mysql://ann:x@plant/quality?ssl=1")]
    ['a.csv', 'a.db', 'quality']
    """
    if not is_url(data):
        return Path(data).name
    if file := sqlite_file(data):
        return file.name
    return re.findall(r"[\w.-]+", shown(data).partition("?")[0])[-1]

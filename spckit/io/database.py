"""Rows from a database, through SQLAlchemy.

They are handed on as the content of a Parquet file. So they are read as any file is, have a checksum, and can
be kept for a report that must see the very rows that were judged.
"""

from __future__ import annotations

import datetime
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from spckit.base.errors import DataError, NoRowsError, listing
from spckit.io.database_url import PASSWORD_VARIABLE, expanded, redacted, short_name, shown, sqlite_file
from spckit.io.sql import statement

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, Engine, TextClause

_FACTS = b"spckit.database"  # the key of the facts in the Parquet file's metadata
_PATIENCE = 30  # seconds for a server to answer; PostgreSQL's driver would wait for minutes
_ROWS_AT_A_TIME = 10_000


@dataclass(frozen=True)
class Database:
    """A query, with the values of the parameters that it may use, and a `url` that spells out no password."""

    url: str
    query: str
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return short_name(self.url)

    def __str__(self) -> str:
        return shown(self.url)


def require_query(url: str, query: str | None) -> str:
    """The query, which a database cannot do without."""
    if not query:
        raise DataError(f'{shown(url)} is a database, so it needs a query, such as "SELECT * FROM readings".')
    return query


def query_without_database() -> DataError:
    """The error for a query beside a file. It does not repeat the file's name, which may be a spoilt URL."""
    return DataError(
        "query needs the URL of a database as the data, such as sqlite:///plant.db or "
        "postgresql://user@host/name. For a file, leave query out."
    )


def fetched(database: Database) -> bytes:
    """The query's rows as Parquet. Every failure is a `DataError` without the password, and without a cause."""
    try:
        import sqlalchemy  # noqa: F401
    except ImportError:
        raise DataError(
            'A database needs SQLAlchemy. Install it with: pip install "sqlalchemy>=2.1", '
            'and for PostgreSQL also "psycopg[binary]".'
        ) from None
    url = _address(database)
    query, values = _bound(database, as_text=url.get_backend_name() == "sqlite")
    engine = _engine(database, url)
    try:
        connection = engine.connect()
    except Exception as error:  # drivers raise errors of their own for options that they do not know
        raise DataError(
            f"Cannot connect to {database}: {_reason(error, database)}. {_remedy_for_connection(url)}"
        ) from None
    with connection:  # nothing is committed, so closing rolls back
        try:
            names, rows = _rows(connection, query)
        except DataError:
            raise
        except Exception as error:
            raise DataError(f"The query failed on {database}: {_reason(error, database)}.") from None
    facts = {
        "format": "database",
        "database": str(database),
        "query": " ".join(database.query.split()),
        "parameters": ", ".join(f"{name} = {value}" for name, value in values.items()),
    }
    return _as_parquet(names, rows, {name: fact for name, fact in facts.items() if fact})


def facts_of(content: bytes) -> dict[str, str]:
    """Where the rows of a Parquet file were fetched; empty if it is not of `fetched`. No rows is an error."""
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(io.BytesIO(content))
    facts = json.loads((about.metadata or {}).get(_FACTS, "{}"))
    if facts and not about.num_rows:
        ends = f" for {facts['parameters']}" if "parameters" in facts else ""
        raise NoRowsError(f"The query gives no rows{ends}. Check its conditions.")
    return facts


def _address(database: Database) -> URL:
    """The URL as the driver gets it: with the password, and for SQLite read-only, so that no file is made."""
    import sqlalchemy

    text = expanded(database.url)
    try:
        url = sqlalchemy.make_url(text)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise DataError(
            f"{database} is not a database's URL. Write it like postgresql://user@host:5432/name "
            "or sqlite:///plant.db."
        ) from None
    if url.get_backend_name() == "sqlite":
        file = sqlite_file(text)
        if file is None:
            raise DataError(f"{database} names no file. Write sqlite:///plant.db, with three slashes.")
        if not file.is_file():
            raise DataError(
                f"There is no SQLite database {file}. Check the name and the folder; "
                "a full path takes a fourth slash, as in sqlite:////data/plant.db."
            )
        return url.set(database=file.resolve().as_uri()).update_query_dict({"mode": "ro", "uri": "true"})
    if url.drivername == "postgres":  # the spelling of PostgreSQL's own tools
        url = url.set(drivername="postgresql")
    has_password = url.password or "password" in url.query
    if (url.username or url.host) and not has_password and os.environ.get(PASSWORD_VARIABLE):
        url = url.set(password=os.environ[PASSWORD_VARIABLE])
    return url


def _bound(database: Database, *, as_text: bool) -> tuple[TextClause, dict[str, Any]]:
    """The query with its parameters bound, and the values of those that it uses."""
    import sqlalchemy

    query = sqlalchemy.text(statement(database.query))
    used = query.compile().params
    if absent := [f":{name}" for name in used if name not in database.parameters]:
        known = listing(f":{name}" for name in database.parameters)
        remedy = f"It may use {known}." if known else "Give each a value in parameters."
        raise DataError(f"The query uses {listing(absent)}, for which there is no value. {remedy}")
    values = {name: database.parameters[name] for name in used}
    if as_text:
        values = {name: _for_sqlite(value, is_end=name.endswith("end")) for name, value in values.items()}
    return query.bindparams(**values), values


def _for_sqlite(value: Any, *, is_end: bool) -> Any:
    """SQLite compares stamps as text, in which a bare date sorts before a space, and a space before T.

    So a start gets the earliest of its spellings and an end the latest, and no row between them is missed.
    """
    if not isinstance(value, datetime.datetime):
        return value
    if is_end:
        return value.isoformat("T")
    return value.isoformat(" ").removesuffix(" 00:00:00").removesuffix(":00")


def _engine(database: Database, url: URL) -> Engine:
    import sqlalchemy

    is_postgresql = url.get_backend_name() == "postgresql"
    try:
        if is_postgresql and url.get_driver_name().startswith("psycopg"):
            url = url.update_query_dict({"connect_timeout": str(_PATIENCE), **url.query})
        options = {"postgresql_readonly": True} if is_postgresql else {}
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, execution_options=options)
    except sqlalchemy.exc.NoSuchModuleError:
        raise DataError(
            f"SQLAlchemy knows no database {url.drivername!r}. Begin the URL with sqlite, postgresql, mysql, "
            "mssql or oracle, or install the package that adds this one."
        ) from None
    except ImportError as error:
        remedy = (
            'Install it with: pip install "psycopg[binary]"'
            if is_postgresql and url.get_driver_name() == "psycopg"
            else f"Install it, or name one that you have, as in {url.get_backend_name()}+DRIVER://."
        )
        raise DataError(
            f"The driver for {url.drivername} cannot be loaded: {_reason(error, database)}. {remedy}"
        ) from None
    except Exception as error:
        raise DataError(f"Cannot use the URL {database}: {_reason(error, database)}.") from None


def _rows(connection: Connection, query: TextClause) -> tuple[list[str], list[Sequence[Any]]]:
    """The columns' names and the rows. They come in parts, so that too large a table is refused in time."""
    from spckit.io.content import check_size

    rows: list[Sequence[Any]] = []
    with connection.execution_options(stream_results=True).execute(query) as result:
        names = list(result.keys())
        for part in result.partitions(_ROWS_AT_A_TIME):
            rows += part
            try:
                check_size(8 * len(rows) * len(names), "gives")
            except DataError as error:
                raise DataError(f"The query is too large. {error}") from None
    return names, rows


def _reason(error: Exception, database: Database) -> str:
    """The first line of the driver's own words."""
    import sqlalchemy

    cause = error.orig if isinstance(error, sqlalchemy.exc.StatementError) else error
    lines = redacted(str(cause), database.url).strip().splitlines() or [type(cause).__name__]
    return " ".join(lines[0].split()).removeprefix("connection failed: ").rstrip(".")


def _remedy_for_connection(url: URL) -> str:
    if url.get_backend_name() == "sqlite":
        return "Check that you may read the file."
    return (
        "Check the URL, that the server is running, and the password, "
        f"which belongs in the environment variable {PASSWORD_VARIABLE}."
    )


def _as_parquet(names: list[str], rows: list[Sequence[Any]], facts: dict[str, str]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet

    from spckit.io.database_values import as_column

    columns = [as_column([row[place] for row in rows]) for place in range(len(names))]
    content = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns, names=names, metadata={_FACTS: json.dumps(facts)}), content)
    return content.getvalue()

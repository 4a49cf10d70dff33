"""Data from SQLite and PostgreSQL, against the same rows in a file."""

import contextlib
import datetime
import io
import os
import sqlite3
import sys
import traceback
import zipfile
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from typer.testing import CliRunner

import spckit as spc
from spckit.base.jobs import run_jobs
from spckit.cli import app
from spckit.io.database_url import shown
from spckit.reports.export import render
from spckit.study.shaping.source import Source
from tests.postgresql import PASSWORD, USER, reserved_port, running_server

sqlalchemy = pytest.importorskip("sqlalchemy")

QUERY = "SELECT * FROM readings WHERE time >= :start AND time < :end ORDER BY time"
EWMA = {"method": "ewma", "variables": "flow"}
TRACES = ("Zq7", "Kx9")  # the two ends of the password, which every spelling of it keeps


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    """No setting of the user's leads a driver elsewhere, and no typed password outlives its test."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("PG", "SPCKIT_DB_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "none"))
    yield
    for name in [name for name in os.environ if name.startswith("SPCKIT_DB_PASSWORD_")]:
        del os.environ[name]


@pytest.fixture(scope="module")
def readings():
    time = pd.date_range("2024-01-01", "2024-04-10", freq="3h", inclusive="left")
    flow = np.random.default_rng(0).normal(50, 1, len(time)).round(2)
    return pd.DataFrame({"time": time, "line": np.resize(["A", "B"], len(time)), "flow": flow})


def stored(table, spelling="%Y-%m-%d %H:%M:%S"):
    """Add rows to plant.db, and give its URL."""
    with contextlib.closing(sqlite3.connect("plant.db")) as connection:
        rows = table.assign(time=table["time"].dt.strftime(spelling))
        rows.to_sql("readings", connection, index=False, if_exists="append")
    return "sqlite:///plant.db"


def command(*words):
    done = CliRunner().invoke(app, list(words), catch_exceptions=False)
    assert done.exit_code in (0, 3), done.output
    return done


def refusal(url, query="SELECT 1"):
    """The message, which is one line, and has no password anywhere in its traceback."""
    with pytest.raises(spc.DataError) as caught:
        spc.read_table(url, query=query)
    assert_no_password("".join(traceback.format_exception(caught.value)))
    assert "\n" not in str(caught.value)
    return str(caught.value)


def assert_no_password(text):
    assert not any(trace in text for trace in TRACES)


def test_sqlite_gives_the_table_of_a_file():
    rows = [
        ("2024-01-31T06:00", 20240131, "007", 1, 1.5, "n/a", None),
        ("2024-02-01T06:00", 20240201, "008", None, -999, 2.5, None),
        ("2024-02-02T06:00", 20240202, "009", 3, 2, 3, None),
    ]
    names = "time,date,lot,count,coded,mixed,empty"
    with contextlib.closing(sqlite3.connect("my plant #1.db")) as connection, connection:
        connection.execute(f"CREATE TABLE t ({names})")
        connection.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
    pd.DataFrame(rows, columns=names.split(","), dtype=object).to_csv("t.csv", index=False)
    url = "sqlite:///my plant #1.db"
    table = spc.read_table(url, query="SELECT * FROM t; -- all of :it", missing=-999)
    pd.testing.assert_frame_equal(table, spc.read_table("t.csv", missing=-999))
    with pytest.warns(UserWarning, match="More than one column is called 'a'"):
        twice = spc.read_table(url, query="SELECT ' :x;' a, :n a", parameters={"n": 4})
    assert twice.to_dict("records") == [{"a": ":x;", "a_2": 4}]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y-%m-%d"])
@pytest.mark.parametrize("condition", ["time >= :start AND time < :end", "time BETWEEN :start AND :end"])
def test_the_ends_take_in_both_phases_and_no_more(readings, spelling, condition):
    url = stored(readings, spelling)
    periods = {"phase1_start": "2024-01-08", "phase1_end": "2024-02", "phase2_start": "last week"}
    query = f"SELECT * FROM readings WHERE {condition}"
    study = spc.Study.from_parameters(data=url, query=query, as_of="2024-03-20", **periods, **EWMA)
    days = Source.read(study, study.files()[0]).table["time"].dt.date
    assert (days.min(), days.max()) == (datetime.date(2024, 1, 8), datetime.date(2024, 3, 17))
    assert set(days.value_counts()) == {8}


def test_the_phases_can_be_fetched_apart_and_the_last_curve_is_whole(readings):
    readings.to_csv("plant.csv", index=False)
    query = """SELECT * FROM readings WHERE time BETWEEN :phase1_start AND :phase1_end
        OR time BETWEEN :phase2_start AND :phase2_end"""
    settings = {"phase1_end": "2024-02", "phase2_start": "2024-03-25", "phase2_end": "2024-03-31"}
    settings |= {"offset": "6h", "variables": "flow"}
    fetched = spc.Study.from_parameters(data=stored(readings), query=query, **settings).run()
    read = spc.Study.from_parameters(data="plant.csv", **settings).run()
    pd.testing.assert_frame_equal(fetched.result.table, read.result.table)
    assert fetched.sources[0].rows == 8 * (60 + 1 + 7 + 1)


def test_a_reference_in_a_file_goes_with_new_data_in_a_database(readings):
    readings[:400].to_csv("good.csv", index=False)
    settings = {"data": "good.csv", "new_data": stored(readings), "phase2_start": "2024-04-01"}
    outcome = spc.Study.from_parameters(query=QUERY, **settings, **EWMA).run()
    assert len(outcome.result) == outcome.sources[1].rows == 8 * 9


def test_a_chart_in_service_judges_each_row_once_and_a_past_period_as_then(readings):
    url = stored(readings[:440])
    phase1 = ["--phase1-start", "2024-02-14", "--phase1-end", "2024-02-19"]
    command("fit", url, "--query", QUERY, "--method", "ewma", "--variables", "flow", *phase1, "-o", "c.spc")
    expected = spc.load("c.spc").monitor(readings[400:].set_index("time")).table
    for rows in (readings[:0], readings[440:600], readings[:0], readings[600:]):
        stored(rows)
        assert "not judged" not in command("monitor", "c.spc", url, "--update", "--log", "log.csv").stderr
    statistic = expected.columns[0]
    np.testing.assert_allclose(pd.read_csv("log.csv")[statistic], expected[statistic])

    past = command("monitor", "c.spc", url, "--phase2-start", "2024-03-20", "--phase2-end", "2024-03-20")
    assert "Warning" not in past.stderr
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(past.stdout))[statistic], expected.loc["2024-03-20"][statistic]
    )

    stored(readings[-30:-29].assign(time=lambda row: row["time"] + pd.Timedelta("1min")))
    assert "1 row late" in command("monitor", "c.spc", url, "--update").stderr
    readings.to_csv("plant.csv", index=False)  # the query that the chart remembers is no bar to a file
    assert len(command("monitor", "c.spc", "plant.csv").stdout.splitlines()) == 1 + len(readings)


def test_the_start_of_an_update_cuts_no_row_of_a_long_table(readings):
    early = readings.assign(line="A", time=readings["time"] - pd.Timedelta("2s"))
    long = pd.concat([early, readings.assign(line="B")]).sort_values("time")
    url = stored(long[:1000])
    layout = ["--keys", "line", "--value", "flow", "--every", "1min", "--variables", "A"]
    command("fit", url, "--query", QUERY, "--method", "ewma", *layout, "-o", "c.spc")
    stored(long[1000:])
    done = command("monitor", "c.spc", url, "--update")
    assert "not judged" not in done.stderr
    assert len(done.stdout.splitlines()) == 1 + len(readings) - 500


@pytest.mark.slow
def test_written_studies_find_their_database(readings, tmp_path, monkeypatch):
    url = stored(readings)
    Path("studies").mkdir()
    command("inspect", url, "--query", QUERY, "-o", "studies/a.toml")
    assert 'data = "sqlite:///../plant.db"' in Path("studies/a.toml").read_text()
    command("backtest", "--study", "studies/a.toml", "--methods", "scan", "--save-study", "b.toml")
    assert 'data = "sqlite:///plant.db"' in Path("b.toml").read_text()
    monkeypatch.chdir(tmp_path.parent)
    assert spc.Study.from_file(tmp_path / "studies/a.toml").run().sources[0].rows == len(readings)


def test_mistakes_have_one_message_and_change_nothing(readings, monkeypatch):
    url = stored(readings)
    before = Path("plant.db").read_bytes()
    assert "There is no SQLite database plnt.db" in refusal("sqlite:///plnt.db")
    assert "three slashes" in refusal("sqlite://plant.db")
    assert "needs a query" in refusal(url, None)
    assert "needs the URL of a database" in refusal("plant.db")
    assert "Put sqlite:/// before" in refusal("plant.db", None)
    assert "no such table: reading." in refusal(url, "SELECT * FROM reading")
    assert "uses :start and :end" in refusal(url, QUERY)
    assert "gives no rows" in refusal(url, "SELECT * FROM readings WHERE flow < 0")
    assert "only reads" in refusal(url, "DROP TABLE readings")
    assert "only reads" in refusal(url, "SELECT 1; DELETE FROM readings")
    assert "readonly" in refusal(url, "WITH a AS (SELECT 1) DELETE FROM readings")
    assert [file.name for file in Path().iterdir()] == ["plant.db"]
    assert Path("plant.db").read_bytes() == before
    with reserved_port() as port:
        place = f"{USER}:{PASSWORD}@127.0.0.1:{port}/plant"
        assert "knows no database 'postgress'" in refusal(f"postgress://{place}")
        assert "is not a database's URL" in refusal(f"postgresql:/{place}")
        assert "variable NO_SUCH" in refusal(f"postgresql://{USER}:${{NO_SUCH}}@127.0.0.1:{port}/plant")
        misplaced = CliRunner().invoke(app, ["inspect", "plant.csv", f"postgresql://{place}"])
        assert "extra argument" in misplaced.output
        assert_no_password(misplaced.output)
        monkeypatch.setitem(sys.modules, "psycopg", None)
        assert 'pip install "psycopg[binary]"' in refusal(f"postgresql://{place}")
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert "needs SQLAlchemy" in refusal(url)


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        (f"mysql://ann@site:{PASSWORD}@host:1/db?app=a@b", "mysql://ann@site@host:1/db?app=a@b"),
        (f"postgresql://host/db?password={quote(PASSWORD)}&user=a", "postgresql://host/db?user=a"),
        (f"mssql+pyodbc:///?odbc_connect=DSN%3Da%3BPWD%3D{quote(PASSWORD)}", "mssql+pyodbc:///"),
        ("sqlite:///C:/ann@plant/a.db", "sqlite:///C:/ann@plant/a.db"),
    ],
)
def test_a_study_holds_no_typed_password(typed, written):
    study = spc.Study(data=typed, query=QUERY)
    assert_no_password(f"{study!r} {study.heading} {study.parameters()} {study.to_python()}")
    assert f'data = "{written}"' in study.to_toml()
    assert shown(study.data) == written


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".ipynb", ".html"])
def test_a_password_in_a_cell_of_parameters_is_not_exported(suffix):
    source = f'data = "postgresql://ann:{PASSWORD}@host/db"\nother = f"mysql://bob:{{word}}@host/db"'
    notebook = new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})])
    text = render(notebook, suffix, title="", code=True).decode()
    assert_no_password(text)
    assert "postgresql://ann@host/db" in text
    assert "mysql://bob:" in text


@pytest.mark.slow
def test_workers_that_run_already_get_a_new_password(monkeypatch):
    for password in ("first", "second"):
        monkeypatch.setenv("SPCKIT_DB_PASSWORD", password)
        assert list(run_jobs([lambda: os.environ["SPCKIT_DB_PASSWORD"]], jobs=2)) == [(0, password)]


@pytest.fixture(scope="module")
def server(readings):
    """Its address and database, with the readings stamped in UTC."""
    pytest.importorskip("psycopg")
    with running_server() as port:
        place = f"127.0.0.1:{port}/postgres"
        engine = sqlalchemy.create_engine(f"postgresql://{USER}:{quote(PASSWORD, safe='')}@{place}")
        rows = readings.assign(time=readings["time"].dt.tz_localize("UTC"))
        rows.to_sql("readings", engine, index=False, dtype={"flow": sqlalchemy.Numeric(6, 2)})
        with engine.begin() as connection:
            connection.exec_driver_sql("CREATE SEQUENCE lots")
        engine.dispose()
        yield place


@pytest.mark.slow
def test_postgresql_gives_the_table_of_a_file(server, monkeypatch):
    monkeypatch.setenv("SPCKIT_DB_PASSWORD", PASSWORD)
    query = """SELECT * FROM (VALUES
        (timestamptz '2024-03-30 12:00Z', 50.10, 7::numeric, date '2024-03-30', true, 'a', NULL::int, 1),
        (timestamptz '2024-03-31 12:00Z', NULL, 8, NULL, false, NULL, NULL, NULL)
        ) AS t(stamp, size, lot, day, ok, word, empty, count) WHERE :first::date < stamp"""
    table = spc.read_table(f"postgres://{USER}@{server}", query=query, parameters={"first": "2024-01-01"})
    Path("t.csv").write_text(
        "stamp,size,lot,day,ok,word,empty,count\n"
        "2024-03-30 13:00+01,50.10,7,2024-03-30,true,a,,1\n"
        "2024-03-31 14:00+02,,8,,false,,,\n"
    )
    expected = spc.read_table("t.csv")
    pd.testing.assert_frame_equal(
        table, expected.assign(stamp=expected["stamp"].dt.tz_convert("Europe/Rome"))
    )


@pytest.mark.slow
def test_postgresql_takes_a_password_in_each_way_and_never_repeats_it(server, monkeypatch):
    url = f"postgresql://{USER}@{server}"
    assert "no password supplied" in refusal(url)
    assert "authentication failed" in refusal(f"postgresql://{USER}:{PASSWORD}x@{server}")
    with reserved_port() as port:
        assert "Cannot connect" in refusal(f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{port}/plant")
    for variable, its_url in [
        ("PGPASSWORD", url),
        ("SPCKIT_DB_PASSWORD", url),
        ("PLANT", f"postgresql://{USER}:${{PLANT}}@{server}"),
        ("UNUSED", f"postgresql://{USER}:{quote(PASSWORD, safe='')}@{server}"),
        ("UNUSED", f"{url}?password={quote(PASSWORD, safe='')}"),
    ]:
        with monkeypatch.context() as environment:
            environment.setenv(variable, PASSWORD)
            # The server repeats what it cannot read as a number.
            assert 'integer: "***"' in refusal(its_url, f"SELECT '{PASSWORD}'::int")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert 'column "flw" does not exist' in refusal(url, "SELECT flw FROM readings")
    query = "SELECT timestamptz '2024-01-01 00:00Z' AS stamp, interval '2 min' AS took"
    [(stamp, took)] = spc.read_table(f"{url}?options=-c timezone=Asia/Tokyo", query=query).to_numpy()
    assert (stamp.hour, took) == (9, 120)
    assert "read-only transaction" in refusal(url, "SELECT nextval('lots')")


@pytest.mark.slow
def test_nothing_written_from_postgresql_has_the_password(server, readings):
    url = f"postgresql://{USER}:{PASSWORD}@{server}"
    study = [url, "--query", QUERY, "--method", "ewma", "--variables", "flow", "--phase1-end", "2024-02"]
    Path("sets.csv").write_text("name,where,details\na,line == 'A',0\n")
    said = [
        command("fit", *study, "-o", "c.spc"),
        command("monitor", "c.spc", url, "--update", "--log", "log.csv", "--report", "new.html"),
        command("report", *study, "--sets", "sets.csv", "--format", "html,ipynb", "-o", "fleet"),
    ]
    assert len(pd.read_csv("log.csv")) == (readings["time"] >= "2024-02-29 23:00").sum()
    assert len(command("monitor", "c.spc", url, "--update").stdout.splitlines()) == 1
    for page in map(Path, ["new.html", "fleet/a.html", "fleet/a.ipynb"]):
        assert f"postgresql://{USER}@{server}" in page.read_text(encoding="utf-8")
    with zipfile.ZipFile("c.spc") as chart:
        contents = [chart.read(name) for name in chart.namelist()]
    contents += [file.read_bytes() for file in Path().rglob("*") if file.is_file()]
    # Packed pictures may hold any three letters, so whole spellings are looked for.
    for spelling in (PASSWORD, quote(PASSWORD), quote(PASSWORD, safe=""), "SPCKIT_DB"):
        assert not any(spelling.encode() in content for content in contents)
    assert_no_password("".join(done.output for done in said))

"""`spckit note` and `spckit history`."""

import json as json_text
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from spckit.base.errors import DataError
from spckit.base.wording import UNPRINTABLE, printable
from spckit.cli.app import Json, app
from spckit.cli.console import print_utf8
from spckit.cli.output import as_csv
from spckit.core.chart import Entry
from spckit.core.notes import Note
from spckit.display.notes import about, written
from spckit.service.baselines import entries
from spckit.service.notes import as_text, is_unseen, record
from spckit.storage.archive import load

SavedChart = Annotated[Path, typer.Argument(help="A saved chart.")]


@app.command()
def note(
    model: SavedChart,
    id: Annotated[str, typer.Argument(help="The alarm, or any id within its episode, as monitor prints it.")],
    cause: Annotated[str, typer.Option(help="What was found.")],
    action: Annotated[str, typer.Option(help="What was done about it.")] = "",
    until: Annotated[str | None, typer.Option(help="The last id of a span that has this cause.")] = None,
) -> None:
    """Record the cause of an alarm, and the action taken, with a saved chart."""
    chart, added = record(model, id, until, cause, action)
    if is_unseen(chart, added):
        latest = printable(as_text(chart.service_.latest))
        typer.echo(f"Warning: The chart has not judged {about(added)}. Its last id is {latest}.", err=True)
    same = sum(about(other) == about(added) for other in chart.service_.notes)
    print_utf8(f"Noted {about(added)}: {printable(added.cause)}\n")
    if same > 1:
        print_utf8(f"It has {same:,} notes now.\n")


@app.command()
def history(
    model: SavedChart,
    json: Json = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print the notes as CSV.")] = False,
) -> None:
    """List a saved chart's baselines and notes."""
    if json and csv:
        raise DataError("Give --json or --csv, not both.")
    chart = load(model)
    notes = list(chart.service_.notes)
    if json:
        print_utf8(_as_json(entries(chart), notes))
    elif csv:
        rows = [[printable(cell) for cell in note] for note in notes]
        print_utf8(as_csv(pd.DataFrame(rows, columns=Note._fields).set_index("start")))
    else:
        lines = [line for entry in entries(chart) for line in _baseline_lines(entry)]
        lines += ["", *([line for note in notes for line in _note_lines(note)] or ["No notes."])]
        print_utf8("\n".join(lines) + "\n")


def _baseline_lines(entry: Entry) -> list[str]:
    made = f", fitted {pd.Timestamp(entry.made):%Y-%m-%d %H:%M}" if entry.made else ""
    facts = {
        "Phase I": " to ".join(map(_without_midnight, entry.phase1)),
        "In service from": "" if entry.start is None else _without_midnight(entry.start),
        "Reason": entry.reason,
    }
    return [f"Baseline {entry.name}{made}: {printable(entry.about)}", *_indented(facts)]


def _without_midnight(id: Any) -> str:
    """An id as text, in which a day is only its date."""
    return as_text(id).removesuffix(" 00:00:00")


def _note_lines(note: Note) -> list[str]:
    facts = {"Cause": note.cause, "Action": note.action}
    return [f"Note on {about(note)}, written {written(note)}", *_indented(facts)]


def _indented(facts: dict[str, str]) -> list[str]:
    return [f"  {name}: {printable(text)}" for name, text in facts.items() if text]


def _as_json(baselines: list[Entry], notes: list[Note]) -> str:
    document = {
        "baselines": [_baseline_fields(entry) for entry in baselines],
        "notes": [_note_fields(note) for note in notes],
    }
    lines = json_text.dumps(document, ensure_ascii=False, indent=1).split("\n")
    # JSON lets some control characters stand as they are, and it may be printed on a terminal.
    return "".join(UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", line) + "\n" for line in lines)


def _baseline_fields(entry: Entry) -> dict[str, Any]:
    return {
        "baseline": entry.name,
        "chart": entry.about,
        "time": entry.made or None,
        "reason": entry.reason or None,
        "phase1_start": as_text(entry.phase1[0]),
        "phase1_end": as_text(entry.phase1[1]),
        "start": None if entry.start is None else as_text(entry.start),
    }


def _note_fields(note: Note) -> dict[str, Any]:
    return {
        "id": note.start,
        "until": None if note.end == note.start else note.end,
        "cause": note.cause,
        "action": note.action or None,
        "time": note.time,
    }

"""Many reports at once, with an index."""

import functools
import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, unknown
from spckit.base.jobs import run_jobs
from spckit.base.look import shared_look
from spckit.io.files import write_atomically
from spckit.reports.index import Index, by_need
from spckit.reports.naming import named_for_all
from spckit.reports.parts.masthead import masthead
from spckit.reports.rendering import Template
from spckit.reports.thumbnail import thumbnail
from spckit.study.description import Study
from spckit.study.phases.coverage import has_moving_period, period_asked

_FORMATS = ("html", "pdf", "ipynb")
_COUNTS = ["alarms", "assessed", "not_assessed"]
_CAPABILITY = ["lsl", "usl", "ppk", "ppm_expected", "ppm_observed"]
_PLAIN = re.compile(r"(?!(index|con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9]+([_-][a-z0-9]+)*")
_LONGEST = 40


def write_fleet(
    studies: Mapping[str, Study | DataError],
    folder: Path,
    *,
    formats: str | Sequence[str] = "html",
    title: str = "Monitoring reports",
    label: str = "Report",
    remarks: Sequence[str] = (),
    templates: Mapping[str, Template] | None = None,
    timeout: int = 600,
    jobs: int = 1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Write each study's report and the index to a folder. Returns a row for each, the greatest need first.

    A study that fails, or is given as an error, has its message in the column `error`, and no file is written
    for it. `label` heads the names in the index, and `remarks` stand above them. `templates` has the
    notebook for each study, by default ours.
    """
    kinds = _formats(formats)
    if not studies:
        raise DataError("There is nothing to report on: the table has no rows.")
    if folder.is_file() or folder.suffix.lower()[1:] in _FORMATS:
        raise DataError(
            f"Several reports go into a folder, not into {folder}. Choose their kind with format."
        )
    templates = templates or dict.fromkeys(studies, Template.read())
    options = {"suffixes": [f".{kind}" for kind in kinds], "timeout": timeout, "cwd": Path.cwd()}
    rows = {name: _failure(study) for name, study in studies.items() if isinstance(study, DataError)}
    runnable = [(name, study) for name, study in studies.items() if isinstance(study, Study)]
    folder = named_for_all(folder, [study for _, study in runnable])
    periods = {period_asked(study) if has_moving_period(study) else "" for _, study in runnable}
    if len(periods) == 1 and all(periods):
        remarks = [f"Period: {periods.pop()}.", *remarks]
    head = masthead(shared_look([study.look for _, study in runnable]))
    tasks = [
        functools.partial(_attempt, templates[name], study.parameters(), title=study.heading, **options)
        for name, study in runnable
    ]
    for position, (contents, row) in run_jobs(tasks, jobs=jobs, scheduler=scheduler, unit="report"):
        name = runnable[position][0]
        files = {kind: folder / f"{file_stem(name)}.{kind}" for kind in kinds if contents}
        try:
            for file, content in zip(files.values(), contents, strict=True):
                write_atomically(file, content)
            rows[name] = {"status": "unknown", **row, **files}
        except DataError as error:
            rows[name] = _failure(error)
    table = pd.DataFrame(
        [rows[name] for name in studies],
        pd.Index(list(studies), name="name"),
        [
            "status",
            *_COUNTS,
            "expected",
            "verdict",
            "error",
            *kinds,
            "suspects",
            *_CAPABILITY,
            "out_of_spec",
            "capable",
        ],
    )
    table = table.astype(dict.fromkeys([*_COUNTS, "suspects", "out_of_spec"], "Int64"))
    table = by_need(table.astype({**dict.fromkeys(_CAPABILITY, float), "capable": "boolean"}))
    pictures = {name: thumbnail(row["trace"]) for name, row in rows.items() if "trace" in row}
    index = Index(table, pictures, title=title, label=label, remarks=remarks, masthead=head)
    write_atomically(folder / "index.html", index.html(kinds))
    if "pdf" in kinds:
        write_atomically(folder / "index.pdf", index.pdf())
    table.attrs["index"] = str(folder / "index.html")
    return table


def file_stem(name: str) -> str:
    """A name that is safe on any system, and distinct even where case is ignored.

    It depends on no other group, so that links to a report hold from one day to the next.

    >>> file_stem("line-3"), file_stem("../Línea 3")
    ('line-3', 'Linea-3--...')
    """
    if len(name) <= _LONGEST and _PLAIN.fullmatch(name):
        return name
    words = re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()
    return f"{'-'.join(words)[:_LONGEST].rstrip('-') or 'group'}--{digest[:10]}"


def _formats(formats: str | Sequence[str]) -> list[str]:
    words = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(word.strip(". ").lower() for word in words))
    for kind in kinds or [""]:
        if kind not in _FORMATS:
            raise unknown("report format", kind, _FORMATS)
    return kinds


def _attempt(template: Template, study: dict[str, Any], **options: Any) -> tuple[list[bytes], dict[str, Any]]:
    """A worker's part. The reports come back as bytes, since it may not share the client's disk."""
    try:
        return template.fill(study, **options)
    except Exception as error:  # whatever it is, it must not stop the other reports
        return [], _failure(error)


def _failure(error: Exception) -> dict[str, Any]:
    message = str(error) if isinstance(error, DataError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": message}

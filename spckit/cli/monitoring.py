"""`spckit fit` and `spckit monitor`."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from spckit.base.errors import count, listing
from spckit.base.wording import labels
from spckit.cli import output as formats
from spckit.cli.app import Data, Json, Pairs, StudyFile, app
from spckit.cli.console import print_utf8
from spckit.cli.exit_codes import REACHED, FailOn, Threshold
from spckit.cli.flags import given, with_data_flags, with_study_flags
from spckit.cli.help import StudyCommand
from spckit.cli.log import Circumstances, append, for_log
from spckit.core.chart import Chart
from spckit.core.result import Result
from spckit.core.verdict import Verdict
from spckit.display.account import Account, count_suspects
from spckit.io.files import is_standard_output
from spckit.io.lock import alone_with
from spckit.reports.naming import ends_of, named
from spckit.reports.report import as_study, write_report
from spckit.service.advancing import advanced
from spckit.service.batch import Batch, batch
from spckit.service.export import exported
from spckit.service.notes import without_faults
from spckit.service.past import INEXACT, as_then
from spckit.service.refitting import install
from spckit.service.silence import dead_feed
from spckit.study.description import Study
from spckit.study.phases.periods import pinned

# The findings that no column of the result table shows.
_NOT_IN_TABLE = ("blank", "frozen", "moved", "change of regime", "period not covered")


def _tell(verdict: Verdict) -> None:
    """On standard error, since the table has standard output."""
    typer.echo(verdict.headline, err=True)
    for finding in verdict.findings:
        if finding.name in _NOT_IN_TABLE:
            typer.echo(finding.text, err=True)


def _exit_code(alarms: int, verdict: Verdict | None, fail_on: Threshold | None) -> int:
    """Without the flag, any alarm counts."""
    threshold = fail_on or Threshold.ALARM
    return REACHED if verdict and threshold.is_reached(alarms, verdict.level) else 0


def _printed_table(chart: Chart, result: Result | None) -> pd.DataFrame:
    """The chart's own columns, whether nothing was judged or several baselines were at work."""
    if result is None:
        return chart.phase1_.table[:0].drop(columns="removed", errors="ignore")
    return result.table.drop(columns=["stage"] if result.assessment.segments else [])


@app.command(cls=StudyCommand)
@with_study_flags
def fit(
    data: Data = None,
    output: Annotated[Path, typer.Option("-o", "--output", help="The file for the chart.")] = Path(
        "model.spc"
    ),
    study: StudyFile = None,
    parameter: Pairs = None,
    json: Json = False,
    fail_on: FailOn = None,
    reason: Annotated[str, typer.Option(help="Why this baseline is fitted, for the chart's history.")] = "",
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Discard the file's baselines, notes and account of rows.")
    ] = False,
    without_explained: Annotated[
        bool, typer.Option("--without-explained", help="Leave the alarms that notes explain out of Phase I.")
    ] = False,
    **flags: Any,
) -> None:
    """Fit a chart to Phase I (by default all the data) and save it. Exits with 3 on an alarm, or by --fail-on.

    If the file holds a chart already, this becomes its next baseline.
    """
    described = pinned(as_study(study, given({**flags, "data": data}, parameter)))
    remarks = []
    if without_explained:
        described, faults = without_faults(described, output)
        remarks.append(f"Left {count(faults, 'observation')} out of Phase I, as faults that notes explain.")
    chart = described.fit()
    installed = install(chart, output, reason, afresh=afresh)
    remarks += installed.remarks
    phase1 = chart.phase1_
    if json:
        said = formats.as_json(chart, phase1, phase1.verdict, baseline=installed.baseline, remarks=remarks)
    else:
        said = "\n".join([f"Wrote {output}", *remarks, f"Phase I: {phase1.summary()}\n"])
    if is_standard_output(output):
        typer.echo(said, err=True, nl=False)
    else:
        print_utf8(said)
    raise typer.Exit(_exit_code(len(phase1.alarms), phase1.verdict, fail_on))


@app.command()
@with_data_flags
def monitor(
    model: Annotated[Path, typer.Argument(help="A saved chart.")],
    data: Annotated[str, typer.Argument(help="The file to judge, or the URL of a database.")],
    update: Annotated[
        bool, typer.Option("--update", help="Judge only what is new and complete, and remember it.")
    ] = False,
    json: Json = False,
    log: Annotated[
        Path | None, typer.Option(help="Also add the rows to this CSV file, each exactly once.")
    ] = None,
    report: Annotated[
        list[Path] | None, typer.Option(help="Also write a report: a .html or .pdf file.")
    ] = None,
    fail_on: FailOn = None,
    **flags: Any,
) -> None:
    """Judge a file with a saved chart, and print the result table as CSV. Exits with 3 on an alarm, or by --fail-on."""
    with alone_with(model) if update and model.is_file() else contextlib.nullcontext():
        study = Study.from_parameters(**given(flags, []), data=data, saved_chart=model, new_only=update)
        study = pinned(study)
        chart = study.chart()
        before = chart.service_
        with exported(study) as export:
            # Judged before anything is written, so that data which the chart refuses change nothing.
            if update:
                new = batch(study, export)
                moved, result = advanced(study, new)
            else:
                observations, result = as_then(study, export)
                moved, new = chart, Batch(observations)
            if new.taken.due is not None:
                # From here on the rows are safe with the chart, whatever becomes of this run or of the file.
                new.taken.kept_by(chart)
                chart.save(model)
            if report and result is not None:
                write_report(replace(study, data=str(export.copy), query=None), report)
        warnings = [*(export.source.warnings if export.source else []), *new.warnings]
        done = new.done
        if log and result is not None:
            log = named(log, study, ends_of(result.assessment.ids))
            known = Circumstances(done.logs.get(log.name), new.is_named, new.resumed, bool(before.earlier))
            written = append(log, new.untold(for_log(result, model)), known)
            warnings += written.warnings(log, expects_repeats=new.resumed or not update)
            if written.mark:
                done = replace(done, logs=done.logs | {log.name: written.mark})
        for warning in warnings:
            typer.echo(f"Warning: {warning}", err=True)
        waiting = labels(new.waiting)
        if export.unended:
            waiting.append("the last line")
        if waiting and not json:
            typer.echo(f"Not complete yet: {listing(waiting)}.", err=True)
        table = new.untold(_printed_table(chart, result))
        if result is not None and INEXACT in result.assessment.remarks and not json:
            typer.echo(f"Warning: {INEXACT}", err=True)
        if result is not None and count_suspects(result.assessment) and not json:
            typer.echo(Account(result).suspicion(), err=True)
        verdict = None if result is None else result.verdict
        if new.stale:  # only a run with nothing to judge finds that
            verdict = dead_feed(new.stale)
        print_utf8(formats.as_json(chart, result, verdict, new, warnings) if json else formats.as_csv(table))
        if update and not done.same_as(before.progress):
            done.kept_by(moved)
            moved.save(model)
    if verdict and not json:
        _tell(verdict)
    raise typer.Exit(_exit_code(int(table["alarm"].sum()), verdict, fail_on))

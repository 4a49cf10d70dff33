"""The parts of a backtest's report, each as HTML that a notebook displays."""

from pathlib import Path

import numpy as np

from spckit.base.errors import count, listing
from spckit.base.wording import number, percent, span
from spckit.core.limits import total_alpha
from spckit.data.faults import FAULTS
from spckit.display.markup import Html, join, tag
from spckit.io.database_url import is_url, short_name, sqlite_file
from spckit.reports.parts.masthead import masthead
from spckit.reports.parts.plain import rows_in_words
from spckit.reports.portable import portable
from spckit.study.backtest import display
from spckit.study.backtest.comparison import Backtest
from spckit.study.backtest.methods import own_chart
from spckit.study.backtest.planting import SIZES
from spckit.study.shaping.shapes import ids_of
from spckit.study.writing import as_toml


class TrialSections:
    """The sections of the report on a backtest. Its notebook shows them, one a cell."""

    def __init__(self, trial: Backtest) -> None:
        self._trial = trial
        study = trial.history.study
        self.title = f"Comparison of methods: {study.title or short_name(study.new_data or study.data)}"

    @portable
    def recommendation(self) -> Html:
        """The title, the method to use and why, and the table of all methods."""
        history = self._trial.history
        replayed = " · ".join([span(history.ids), *rows_in_words(history.study)])
        key = (
            "A false episode is a run of alarms that begins outside the incidents. Merit is the share of faults "
            "found, less the share that the method's false alarms would find by chance; incidents and planted "
            "faults weigh the same. A chart that always alarms has none."
        )
        return join(
            [
                masthead(history.study.look),
                tag("h1", self.title),
                tag("p.subtitle", f"Replayed: {replayed}"),
                tag("p.subtitle", f"Reference (Phase I): {span(ids_of(history.reference))}"),
                display.recommendation(self._trial),
                display.scoreboard(self._trial),
                tag("p.caption", key),
            ]
        )

    @portable
    def timeline(self) -> Html:
        """The incidents against each method's alarms."""
        return display.timeline(self._trial)

    @portable
    def incidents(self) -> Html:
        """Each incident, with the methods that found it and how soon."""
        trial = self._trial
        if not trial.placed:
            return Html()
        rows: list[list[object]] = []
        for n, row in enumerate(trial.incidents.to_dict("records"), 1):
            found = [
                f"{method} ({number(row[method])})" for method in trial.ranked if not np.isnan(row[method])
            ]
            outcome = f"Not testable: {row['not_testable']}" if row["not_testable"] else ", ".join(found)
            when = row["start"] if row["start"] == row["end"] else f"{row['start']} to {row['end']}"
            rows.append([n, row["label"], when, outcome or "Missed by all"])
        heads = ["No.", "Incident", "When", f"Found by (delay in {trial.delay_unit})"]
        caption = "A delay of 0 is an alarm at the incident's first observation."
        return join([tag("h2", "Incidents"), display.grid(heads, rows, words=4), tag("p.caption", caption)])

    @portable
    def planted(self) -> Html:
        """The share of the planted faults that each method found, by kind and by size."""
        trial = self._trial
        if not (trial.faults and trial.ranked):
            return Html()
        groups = {kind.capitalize(): [fault.kind == kind for fault in trial.faults] for kind in FAULTS}
        groups |= {f"{size:g} sd": [abs(fault.size) == size for fault in trial.faults] for size in SIZES}
        rows: list[list[object]] = []
        for method in trial.ranked:
            replay = trial.replays[method]
            alpha = f"{total_alpha(own_chart(replay.study).alpha):g}"
            rows.append([method, alpha, *(percent(replay.planted_found[g].mean()) for g in groups.values())])
        longest = count(max(fault.length for fault in trial.faults), "observation")
        about = (
            f"Every method met the same {len(trial.faults)} faults, one at a time and outside the incidents: rises "
            f"and falls of {listing(f'{size:g}' for size in SIZES)} standard deviations (sd) of Phase I, lasting "
            f"at most {longest}. A fault counts as found only if those observations raised no alarm without it."
        )
        table = display.grid(["Method", "Alpha", *groups], rows)
        return join([tag("h2", "Planted faults"), tag("p", about), table])

    @portable
    def study_file(self) -> Html:
        """The study file of the recommended method."""
        if self._trial.study is None:
            return Html()
        advice = "Save this beside the data as study.toml. Then: spckit report --study study.toml"
        return join(
            [tag("h2", "The study file"), tag("p", advice), tag("pre.source", study_file(self._trial))]
        )


def _folder_of(data: str) -> Path:
    file = sqlite_file(data) if is_url(data) else Path(data)
    return file.parent if file else Path()


def study_file(trial: Backtest, folder: Path | None = None) -> str:
    """The recommended study, for a file in `folder`; by default the folder of the data."""
    study = trial.study
    if study is None:
        return ""
    home = (folder or _folder_of(study.data)).resolve()

    def seen_from_home(name: str) -> str:
        file = Path(name).resolve()
        return file.relative_to(home).as_posix() if file.is_relative_to(home) else str(file)

    return as_toml(study, seen_from_home)

"""The explorer: a chart with sliders, whose points can be picked and explained."""

import contextlib
import inspect
import itertools
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError, in_words
from spckit.core.chart import Chart, as_call, as_fitted, moves_only_limits, refitted, rehearse, require_fit
from spckit.core.result import Result
from spckit.data.fdata import is_source_of
from spckit.display.account import Account
from spckit.display.markup import join, tag
from spckit.display.presentation import present
from spckit.display.views import View
from spckit.storage.archive import origin
from spckit.widgets.ahead import PictureAhead, Sketch
from spckit.widgets.arrangement import abreast, held_scales
from spckit.widgets.box import OuterBox
from spckit.widgets.contest import joint_view
from spckit.widgets.feed import Feed
from spckit.widgets.model_pictures import ModelPictures
from spckit.widgets.note_box import NoteBox
from spckit.widgets.picture import Picture
from spckit.widgets.replay import Replay
from spckit.widgets.scores import MANY, average_scoreboard, scoreboard, trials
from spckit.widgets.sliders import Sliders

# Pixels. With the sliders and the words, both pictures fit JupyterLab in a window 720 high.
_OVERVIEW = 250
_CLOSEUP = 170
_MOST_MODELS = 6
# Seconds. A move has to wait for a picture that is being made ahead, and a longer wait would be felt.
_QUICK = 0.2
_HINT = (
    "Click an observation, or use the arrow keys; PageDown goes to the next alarm, and with Shift to the next suspect. "
    "Drag to zoom, Shift-drag to pan, double-click to see everything."
)


def explore(chart: Chart, new: Any = None, *, rivals: Mapping[str, Chart] | None = None) -> "Explorer":
    """Explore a fitted chart. The chart itself is not changed, except that it gets the notes that you add.

    Args:
        chart: The fitted chart.
        new: The data to monitor; by default the chart's own Phase I. A simulator such as
            `spc.simulate.streams`, or a `functools.partial` of one, adds sliders for the fault.
        rivals: Other fitted charts, by name, to show on the same data. They follow the alpha slider.

    Returns:
        The explorer, which displays itself in a notebook.
    """
    for given in (chart, *(rivals or {}).values()):
        if not isinstance(given, Chart):
            raise DataError(f"explore takes a fitted chart and then the data, not {type(given).__name__}.")
        require_fit(given, "explore")
    frame = inspect.currentframe()
    return Explorer(chart, new, rivals or {}, frame.f_back.f_globals if frame and frame.f_back else {})


class Explorer(OuterBox):
    """Sliders, the control charts, the selected observation, and the Python for all of it.

    Attributes:
        chart: The chart as the sliders now have it.
        result: Its Result.
        sliders: The sliders by label; setting one's `value` moves it.
        code: Python that reproduces the view.
        error: Why the sliders' position cannot be shown; empty when it can.
    """

    def __init__(
        self,
        chart: Chart,
        new: Any,
        rivals: Mapping[str, Chart],
        variables: Mapping[str, Any],
        *,
        truth: Array | None = None,
        reword: Callable[[str], str] | None = None,
        on_slide: Callable[[dict[str, Any]], None] | None = None,
        rerun: Callable[[], Result] | None = None,
    ) -> None:
        # `on_slide` hears of the options that the sliders ask for, before they are shown.
        # `rerun` then gives the result, if no single chart can, as with stages.
        self._on_slide = on_slide
        self._rerun = rerun
        # With `reword`, it is for people who write no Python: messages pass through it, and no code is shown.
        self._reword = reword or str
        self._given = as_fitted(chart, "explore")
        self._original = chart  # which gets the notes
        self._rivals = rivals
        self._learnt: dict[
            str, Chart
        ] = {}  # by the options other than alpha, so that a slider moved back is quick
        self._names = _names({"train": chart.train_, "tuning": chart.tuning_, "new": new}, variables)
        self._feed = Feed(chart, new, self._names.get("new", ""), truth=truth)
        self._settings = Sliders(present(chart).controls(), self._on_setting)
        self._faults = Sliders(self._feed.controls, self._refresh)
        self.sliders = self._settings.by_label | self._faults.by_label
        self.chart = chart
        self.code = ""
        self.error = ""
        self._fitted_for: dict[str, Any] | None = None
        self._alpha = self._settings.by_label.get("alpha")
        self._overview = PictureAhead(self._alpha, self._sketch_at) if self._alpha else Picture()
        self._closeup = Picture()
        self._replay = Replay(self._on_step)
        self._seconds: dict[str, float] = {}  # that each step of an alpha move last took
        self._headline, self._reason, self._scores, self._average, self._notes, self._problem, self._code = (
            ipywidgets.HTML() for _ in range(7)
        )
        self._chosen: Any = None
        self._explained: View | None = None
        self._drawing = False
        self._logs: dict[int, bool] = {}
        self._model = ModelPictures(chart.plots)
        self._again = ipywidgets.Button(description="New sample", layout={"width": "auto"})
        self._many = ipywidgets.Checkbox(description="average over many samples", indent=False)
        self._again.on_click(self._on_new_sample)
        self._many.observe(self._refresh, "value")
        again, many = ([self._again], [self._many, self._average]) if self._feed.simulator else ([], [])
        controls = ipywidgets.Box([self._settings, self._faults, *again, self._replay])
        controls.add_class("spckit-controls")
        hint = ipywidgets.HTML(tag("div.spckit-hint", _HINT))
        top = [controls, self._problem, self._headline, self._overview, self._reason, self._closeup]
        self._note_box = NoteBox(chart, lambda: self._chosen, self._refresh)
        # Simulated alarms have no cause to find, and who writes no Python cannot save a chart that has no file.
        is_simulated = self._feed.simulator is not None or truth is not None
        if not is_simulated and (reword is None or origin(chart)):
            top.append(self._note_box)
        rest = [self._scores, *many, hint, self._model, self._notes, *([] if reword else [self._code])]
        super().__init__([*top, *rest], layout={"max_width": "1100px"})
        self.add_class("spckit-explorer")
        self._overview.observe(self._on_pick, "selected")
        self._refresh()

    def select(self, id: Any) -> None:
        """Select an observation, as a click on it would."""
        self._overview.selected = self._account.shown.locate(id)

    def add_note(self, cause: str, action: str = "") -> None:
        """Record the cause of the selected alarm, as the button does.

        The note goes to the chart that was given and, if that was loaded from a file, to the file.

        Args:
            cause: What was found. It explains the whole episode.
            action: What was done about it.
        """
        self._note_box.add(self._chosen, cause, action)

    @property
    def selected(self) -> Any:
        """The id of the selected observation."""
        return self._chosen

    def _model_for(self, options: dict[str, Any]) -> Chart:
        key = repr(options)
        chart = self._learnt.pop(key, None) or (refitted(self._given, **options) if options else self._given)
        self._learnt = dict(list(self._learnt.items())[1 - _MOST_MODELS :]) | {key: chart}
        return chart

    def _charts_for(self, changes: dict[str, Any]) -> dict[str, Chart]:
        """By name, the chart with these options and then its rivals, which share its alpha."""
        model = self._model_for({name: value for name, value in changes.items() if name != "alpha"})
        title = present(model).heading()[0]
        if title in self._rivals:
            title += " "  # a rival of the same kind must not take its place
        charts = {title: model, **self._rivals}
        if "alpha" not in changes:
            return charts
        with self._timed("limits"):
            return {name: refitted(chart, alpha=changes["alpha"]) for name, chart in charts.items()}

    def _judge(self, charts: dict[str, Chart], new: Any) -> dict[str, Result]:
        # A chart that a slider has fitted again has no notes of its own.
        own, *_ = charts.values()
        own.service_ = replace(own.service_, notes=self._original.service_.notes)
        with self._timed("judging"):
            return {
                name: chart.phase1_ if new is None else rehearse(chart, new) for name, chart in charts.items()
            }

    @contextlib.contextmanager
    def _timed(self, step: str) -> Iterator[None]:
        start = time.thread_time()  # which other work on the machine does not lengthen
        yield
        self._seconds[step] = time.thread_time() - start

    def _sketch_at(self, stop: str) -> Sketch | None:
        """The control charts with the alpha slider at a stop; None if they would keep the kernel busy."""
        if self._rerun or self.error or sum(self._seconds.values()) > _QUICK:
            return None
        if not all(moves_only_limits(chart, "alpha") for chart in self._charts.values()):
            return None
        charts = self._charts_for(self._settings.changes({"alpha": stop}))
        return _sketch(self._judge(charts, self._new), self._shifted, dict(self._logs))

    def _evaluate(self) -> None:
        """Bring the charts, the results and their Python into line with the sliders."""
        if self._rerun:
            self._take(self._rerun())
            return
        changes = self._settings.changes()
        if changes != self._fitted_for:
            self._charts = self._charts_for(changes)
            self.chart = next(iter(self._charts.values()))
            self._fitted_for = changes
        self._new, self._shifted, lines, name = self._feed(self.chart, self._faults.changes())
        self._results = self._judge(self._charts, self._new)
        self.result = next(iter(self._results.values()))
        self._account = Account(self.result)
        judge = "update" if self.chart.adapts else "monitor"
        tuning = f", tuning={self._names['tuning']}" if "tuning" in self._names else ""
        fit = f"view = {as_call(self.chart, 'spc.')}.fit({self._names['train']}{tuning})"
        self._source = [
            fit,
            *lines,
            f"result = view.{f'{judge}({name})' if name else 'phase1_'}",
            "result.plot()",
        ]

    def _take(self, result: Result) -> None:
        """Show a result that was reached elsewhere."""
        self.result = result
        self.chart = result.chart
        self._account = Account(result)
        self._results = {"": result}
        self._shifted = None
        self._source = []

    def _on_setting(self, change: Any) -> None:
        if self._on_slide:
            self._on_slide(self._settings.changes())
        self._refresh(change)

    @contextlib.contextmanager
    def _showing_errors(self) -> Iterator[None]:
        """An error in a callback would go to a log that nobody reads, so show it in the widget."""
        try:
            yield
            self.error = ""
        except Exception as error:
            self.error = in_words(error)
        self._problem.value = tag("div.spckit-error", self._reword(self.error)) if self.error else ""

    def _refresh(self, change: Any = None) -> None:
        alpha_moved = change is not None and change["owner"] is self._alpha
        if isinstance(self._overview, PictureAhead) and not alpha_moved:
            self._overview.forget()
        with self._showing_errors():
            self._average.value = ""
            self._evaluate()
            if self._settings.follow(present(self.chart).controls()):
                self._on_setting(None)
                return
            with self._timed("drawing"):
                self._draw_overview()
            self._write_summary()
            self._draw_closeup()
            self._model.follow(self.chart)
            if self._many.value:  # last, since it takes seconds
                samples = self._feed.others(self._faults.changes(), MANY)
                self._average.value = average_scoreboard(trials(self._charts, samples))

    def _on_new_sample(self, _: object) -> None:
        self._feed.sample += 1
        self._overview.zoom_out()
        self._refresh()

    def _on_pick(self, _: object) -> None:
        if not self._drawing:
            self._on_step(None)

    def _on_step(self, position: int | None) -> None:
        problem = self.error
        with self._showing_errors():
            self._draw_closeup(position)
            if problem:  # the sliders are still where they caused it
                raise DataError(problem)

    def _write_summary(self) -> None:
        headline, verdict, *lines = self._reword(self.result.summary()).split("\n")
        facts = " · ".join(line for line in lines if not line.startswith("Warning. "))
        warnings = (tag("div.spckit-warning", line) for line in lines if line.startswith("Warning. "))
        self._headline.value = tag(
            "div.spckit-headline", tag("strong", headline), verdict.removeprefix("Verdict.")
        )
        scored = self._rivals or self._shifted is not None
        self._scores.value = scoreboard(self._results, self._shifted) if scored else ""
        self._notes.value = join([*warnings, tag("div.spckit-hint", facts)])

    def _draw_overview(self) -> None:
        view, options = _sketch(self._results, self._shifted, self._logs)
        position = self._to_select(
            view.panels[0].observations[2] if view.panels[0].observations else np.arange(0)
        )
        self._drawing = True
        try:
            self._overview.show(view, selected=position, **options)
        finally:
            self._drawing = False

    def _to_select(self, drawn: Array) -> int:
        """The observation chosen before, if it is still drawn; or else the worst."""
        found = self.result.assessment
        shown = self._account.shown
        if self._chosen is not None and self._chosen in found.ids:
            steps = shown.steps(shown.locate(self._chosen))
            if len(same := drawn[np.isin(drawn, steps)]):
                return int(same[0])
        severity = np.where(found.suspect, (found.warning or found).severity, found.severity)
        worst_last = np.lexsort([severity[drawn], found.suspect[drawn], found.alarmed[drawn]])
        return int(drawn[worst_last[-1]]) if len(drawn) else -1

    def _draw_closeup(self, step: int | None = None) -> None:
        lines = list(self._source)
        view = None
        position = self._overview.selected if step is None else step
        if step is None and position >= 0:
            self._replay.offer(self._account.shown.steps(position), position)
        if position >= 0:
            explanation = self._account.explanation(position)
            self._chosen = explanation.id
            view = explanation.view
            self._reason.value = tag(
                "div.spckit-text", tag("strong", explanation.label), ": ", explanation.text
            )
            lines.append(f"result.explain({_literal(explanation.id)!r})")
        self._explained = view
        self._closeup.show(view and abreast(view), height=_CLOSEUP)
        self.code = "\n".join(lines)
        self._code.value = tag("pre.spckit-code", self.code)

    def _still(self) -> tuple[list[View], str]:
        views = [view for view in (self._overview.view, self._explained) if view]
        if not views:
            return [], self.error
        caption = self._account.headline()
        if self._explained:
            below = self._account.explanation(self._overview.selected)
            caption += f" Below the charts, {below.label}: {below.text}"
        return views, caption

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | {"text/plain": self.error or self.result.summary()}


def _sketch(results: dict[str, Result], shifted: Array | None, logs: dict[int, bool]) -> Sketch:
    """The control charts of a result and its rivals."""
    found = next(iter(results.values())).assessment
    view = held_scales(joint_view(results, shifted), logs)
    return view, {"alarmed": found.alarmed, "suspect": found.suspect, "height": _OVERVIEW}


def _names(data: dict[str, Any], variables: Mapping[str, Any]) -> dict[str, str]:
    """What the user calls each set of data, so that the code shown can be pasted."""
    latest_first = [
        (name, value) for name, value in reversed(list(variables.items())) if not name.startswith("_")
    ]

    def name_of(given: Any, role: str) -> str:
        itself = (name for name, value in latest_first if value is given)
        # A chart keeps the curves that it made of an FData, and not the FData.
        its_source = (name for name, value in latest_first if is_source_of(value, given))
        return next(itertools.chain(itself, its_source), role)

    return {role: name_of(given, role) for role, given in data.items() if given is not None}


def _literal(id: Any) -> Any:
    """An id as a value whose repr is Python that needs no import."""
    if isinstance(id, tuple):
        return tuple(map(_literal, id))
    id = id.item() if isinstance(id, np.generic) else id
    return id if isinstance(id, int | float) else str(id).removesuffix(" 00:00:00")

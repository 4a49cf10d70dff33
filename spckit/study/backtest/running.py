"""The steps of a backtest, in order."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.base.jobs import run_jobs
from spckit.base.wording import span
from spckit.study.backtest.comparison import Backtest, Placed
from spckit.study.backtest.history import History, has_phase1, ids_of_places, states_end_of_phase1
from spckit.study.backtest.incidents import Incident, Incidents, places_of, read_incidents
from spckit.study.backtest.methods import as_meant, named_methods, suitable_methods
from spckit.study.backtest.planting import planned_faults
from spckit.study.backtest.replay import Replay, attempt
from spckit.study.description import Study
from spckit.study.phases.periods import pinned
from spckit.study.phases.selection import phase1_range
from spckit.study.proposal.reference import first_of
from spckit.study.shaping.shapes import ids_of
from spckit.study.shaping.source import Source

Progress = Callable[[int, int], object]  # told how many methods are done, and of how many

_FEWEST_LEARNT = 30  # observations, which the charts' checks ask of Phase I
_LEAST_SHARE_LEARNT = 0.1  # a shorter Phase I says little about the rest of the history
_IN_PHASE1 = "it lies in Phase I"
_NOT_REPLAYED = "no monitored observation lies in it"


def compare(
    study: Study,
    incidents: Incidents | None,
    methods: str | Sequence[str] | None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replay the study with each method. The arguments are those of `spckit.backtest`."""
    if study.saved_chart:
        raise DataError("A backtest fits each method itself. Leave saved_chart out of the study.")
    if study.stages:
        raise DataError(
            "A backtest replays one Phase I, so it cannot use stages. Choose one stage with where."
        )
    if study.relearn:
        raise DataError(
            "A backtest replays one Phase I, so it cannot use relearn. Leave it out: -p relearn=None."
        )
    given_as_of = study.as_of
    study = pinned(study)
    named = [] if methods is None else named_methods(methods)
    known = read_incidents(incidents)
    sources = [Source.read(study, file) for file in study.files()]
    tables = [source.table for source in sources]
    notes = [warning for source in sources for warning in source.warnings]

    study = as_meant(study, named, tables[0])
    places = places_of(known, study, tables[-1])
    is_guessed = not has_phase1(study, tables[0])
    if is_guessed:
        study = _with_guessed_phase1(study, tables[0], places)
    elif study.phase1_where and not states_end_of_phase1(study):
        # With an end, the recommended study monitors what was replayed, and nothing earlier.
        learnt = ids_of(phase1_range(study, tables[0])).nunique()
        study = Study.from_parameters(**study.parameters(), phase1_count=learnt)
    history = History.of(study, tables)
    if is_guessed:
        notes.append(
            f"The study does not end its Phase I, so {span(ids_of(history.reference))} was taken. "
            "Check that it was a time of normal running."
        )
    placed = [_placed(incident, own, history) for incident, own in zip(known, places, strict=True)]
    notes += _notes_on(placed)

    faults = planned_faults(history, np.concatenate([np.zeros(0, dtype=int), *places]))
    names = named or suitable_methods(history)
    tasks = [functools.partial(attempt, history, method, faults) for method in names]
    done: dict[int, Replay | str] = {}
    if progress:
        progress(0, len(names))
    for position, outcome in run_jobs(tasks, jobs=jobs, scheduler=scheduler, unit="method"):
        done[position] = outcome
        if progress:
            progress(len(done), len(names))
    attempts = {name: done[n] for n, name in enumerate(names)}
    return Backtest(history, placed, faults, attempts, notes, given_as_of)


def _with_guessed_phase1(study: Study, table: pd.DataFrame, incidents: list[Array]) -> Study:
    """Phase I is the first half, or ends before the first incident that leaves enough to learn from."""
    ids = ids_of(phase1_range(study, table)).unique()
    if len(ids) < 2:
        raise DataError("The data hold a single observation, so there is no history to replay.")
    place_ids = ids_of_places(study, table)
    fewest = max(_FEWEST_LEARNT, _LEAST_SHARE_LEARNT * len(ids))
    onsets = [np.flatnonzero(ids.isin(place_ids[places])).min(initial=len(ids)) for places in incidents]
    learnt = min([len(ids) // 2, *(onset for onset in onsets if onset >= fewest)])
    return Study.from_parameters(**study.parameters(), **first_of(ids, learnt, whole_days=False))


def _placed(incident: Incident, places: Array, history: History) -> Placed:
    if len(history.touched_by(places)):
        return Placed(incident, places, "")
    study = history.study
    table = history.tables[0]
    earlier = places_of([incident], study, table)[0] if study.new_data else places
    is_learnt = ids_of_places(study, table)[earlier].isin(ids_of(phase1_range(study, table))).any()
    return Placed(incident, places, _IN_PHASE1 if is_learnt else _NOT_REPLAYED)


def _notes_on(placed: list[Placed]) -> list[str]:
    notes = []
    for why, advice in (
        (
            _IN_PHASE1,
            "To test one, end Phase I before it; to keep it from being learnt, list it in phase1_without.",
        ),
        (_NOT_REPLAYED, "Check its start and end."),
    ):
        if n := sum(each.untestable == why for each in placed):
            notes.append(f"Not testable, because {why}: {count(n, 'incident')}. {advice}")
    if all(each.untestable for each in placed):
        notes.append("With no incident to test, every alarm counts as false, though some may have been real.")
    return notes

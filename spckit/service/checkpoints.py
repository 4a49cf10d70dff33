"""A baseline's memory at some moments of its service, from which a past period can be judged again."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spckit.core.chart import Chart, Entry
from spckit.storage.archive import pack, unpack

# Every run copies the checkpoints, so they are bounded in number and in size.
MOST = 48
_FEWEST = 4
_MOST_BYTES = 2**20


class Checkpoint(NamedTuple):
    """The memory that the observation `first` followed on from. The account had `number` observations before it."""

    first: Any
    number: int
    memory: bytes


def checkpoints(entry: Entry) -> list[Checkpoint]:
    """Those of a baseline, oldest first."""
    if not entry.checkpoints:
        return []
    return [Checkpoint(*fields) for fields in unpack(entry.checkpoints, "checkpoints")]


def with_checkpoint(entry: Entry, chart: Chart, first: Any, number: int) -> Entry:
    """The entry, with the memory that its chart has before it judges the observation `first`."""
    memory = pack([chart.memory_, chart.warning_memory_, chart.service_.runs], "memory")
    kept = _thinned([*checkpoints(entry), Checkpoint(first, number, memory)])
    if entry.count is None:
        entry = replace(entry, start=first, count=number)
    return replace(entry, checkpoints=pack([tuple(each) for each in kept], "checkpoints"))


def as_at(chart: Chart, checkpoint: Checkpoint) -> Chart:
    """A copy of the chart with the memory of then."""
    memory, warning_memory, runs = unpack(checkpoint.memory, "memory")
    then = copy.copy(chart)
    then.memory_ = memory
    then.warning_memory_ = warning_memory
    then.service_ = replace(chart.service_, runs=runs)
    return then


def _thinned(kept: list[Checkpoint]) -> list[Checkpoint]:
    """The first and the last stay. Of the others, that goes which leaves the smallest gap for its age."""

    def is_too_large() -> bool:
        return len(kept) > _FEWEST and sum(len(each.memory) for each in kept) > _MOST_BYTES

    while len(kept) > MOST or is_too_large():
        numbers = np.array([each.number for each in kept])
        gaps = numbers[2:] - numbers[:-2]
        ages = np.maximum(numbers[-1] - numbers[1:-1], 1)
        place = 1 + int(np.argmin(gaps / ages))
        kept = kept[:place] + kept[place + 1 :]
    return kept

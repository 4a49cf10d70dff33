"""Where an explorer's new observations come from: data as given, or a simulator with its own sliders."""

import functools
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.chart import Chart, admitted
from spckit.display.controls import Control
from spckit.display.presentation import present
from spckit.simulate.simulation import control_panel

_UNSEEN = 1_000_000  # where the seeds of `others` begin, beyond those of the samples shown


class Feed:
    """`name` is what the user calls the data. `truth` says which of them are shifted; then no fault is added."""

    def __init__(self, chart: Chart, new: Any, name: str, *, truth: Array | None) -> None:
        self._new = admitted(chart, new)
        self._name = name
        self._truth = truth
        self.sample = 0  # how many times a new one has been asked for
        self.simulator: Any = new.func if isinstance(new, functools.partial) else new
        self.controls: list[Control] = []
        if not inspect.isfunction(self.simulator):
            self.simulator = None
            self._method, self.controls = (
                present(chart).disturbance() if truth is None and new is not None else ("", [])
            )
        elif (panel := control_panel(self.simulator)) is None:
            raise DataError(
                f"{self.simulator.__name__} has no sliders. Call it, and explore the data it returns."
            )
        else:
            signature = inspect.signature(self.simulator)
            given = signature.bind_partial(
                *getattr(new, "args", ()), **getattr(new, "keywords", {})
            ).arguments
            self._settings = panel.opening | given
            defaults = {name: parameter.default for name, parameter in signature.parameters.items()}
            self.controls = panel.controls(defaults | self._settings)

    def __call__(self, chart: Chart, changes: dict[str, Any]) -> tuple[Any, Array | None, list[str], str]:
        """The data, where they are known to be shifted, the Python that makes them, and their name in it."""
        if self.simulator is None:
            if not any(changes.values()):
                return self._new, self._truth, [], self._name
            start = len(self._new) // 2
            line = f"disturbed = view.{self._method}({self._name}, {_arguments({**changes, 'start': start})})"
            disturbed = getattr(chart, self._method)(self._new, start=start, **changes)
            return disturbed, np.arange(len(self._new)) >= start, [line], "disturbed"
        settings = self._settings | changes
        if self.sample:
            given = settings.get("random_state")
            settings["random_state"] = self.sample + (given if isinstance(given, int) else 0)
        data, truth = self.simulator(**settings)
        line = f"new, truth = spc.simulate.{self.simulator.__name__}({_arguments(settings)})"
        return data, truth["shifted"].to_numpy(), [line], "new"

    def others(self, changes: dict[str, Any], many: int) -> Iterator[tuple[Any, Array]]:
        """More samples of the simulator, each with where it is shifted."""
        for seed in range(_UNSEEN, _UNSEEN + many):
            data, truth = self.simulator(**self._settings | changes | {"random_state": seed})
            yield data, truth["shifted"].to_numpy()


def _arguments(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())

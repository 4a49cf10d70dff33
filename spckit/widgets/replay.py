"""A play button that steps through the looks at one observation."""

from collections.abc import Callable

import ipywidgets
import numpy as np

from spckit.base.arrays import Array


class Replay(ipywidgets.HBox):
    """Calls `show` with a row's position at each step. It hides while there is only one."""

    def __init__(self, show: Callable[[int], None]) -> None:
        self._show = show
        self._steps = np.arange(0)
        self.play = ipywidgets.Play(interval=700, show_repeat=False)
        self.slider = ipywidgets.IntSlider(
            description="replay", readout=False, style={"description_width": "initial"}
        )
        super().__init__([self.play, self.slider], layout={"display": "none"})
        self._link = ipywidgets.link((self.play, "value"), (self.slider, "value"))
        self.slider.observe(self._on_move, "value")

    def offer(self, steps: Array, position: int) -> None:
        """Stand at `position` among new steps, without calling `show`."""
        self._steps = np.arange(0)
        self.play.max = self.slider.max = len(steps) - 1
        self.slider.value = int(np.searchsorted(steps, position))
        self.layout.display = None if len(steps) > 1 else "none"
        self._steps = steps

    def _on_move(self, _: object) -> None:
        if len(self._steps):
            self._show(int(self._steps[self.slider.value]))

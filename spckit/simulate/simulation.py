"""What every simulator returns, and what it offers the explorer."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from spckit.display.controls import Control

Simulator = TypeVar("Simulator", bound=Callable[..., Any])


class Simulation(NamedTuple):
    """Simulated `data`, and the `truth`: one row an observation, with at least the column `shifted`."""

    data: Any
    truth: pd.DataFrame


class ControlPanel(NamedTuple):
    """A simulator's `controls`, made from its settings, and the `opening` settings of an explorer."""

    controls: Callable[[dict[str, Any]], list[Control]]
    opening: dict[str, Any]


def with_controls(
    controls: Callable[[dict[str, Any]], list[Control]], **opening: Any
) -> Callable[[Simulator], Simulator]:
    """Give a simulator its sliders, made from its settings, and the settings that an explorer opens with."""

    def attach(simulator: Simulator) -> Simulator:
        vars(simulator)["_control_panel"] = ControlPanel(controls, opening)
        return simulator

    return attach


def control_panel(simulator: Callable[..., Any]) -> ControlPanel | None:
    """What `with_controls` gave the simulator, if anything."""
    return vars(simulator).get("_control_panel")

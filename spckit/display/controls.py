"""Descriptions of sliders."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Control:
    """A slider of the explorer: the option changes that each labelled stop stands for."""

    label: str
    stops: Mapping[str, Mapping[str, Any]]
    current: str
    several: bool = False  # any number of stops can be on, and their lists are joined

    @classmethod
    def of(cls, label: str, stops: Mapping[str, Mapping[str, Any]], current: str) -> Self:
        """A slider whose `current` stop changes nothing."""
        return cls(label, {**stops, current: {}}, current)

    @classmethod
    def over(
        cls, label: str, option: str, values: Iterable[Any], current: Any, word: Callable[[Any], str] = str
    ) -> Self:
        """A slider over the values of one option, and its `current` value."""
        stops = {word(value): {option: value} for value in sorted({*values, current})}
        return cls.of(label, stops, word(current))

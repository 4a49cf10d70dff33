"""One way to read a table."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Guess:
    """A method with its settings, of which None leaves one to its default.

    Attributes:
        reading: What an observation is, in a few words.
        why: A sentence on why this shape and this method.
        fewest: The observations that both phases need together.
        left_out: Why measurements that it does not use are left out, by column.
    """

    method: str
    settings: dict[str, Any]
    reading: str
    why: str
    fewest: int = 20
    left_out: dict[str, str] = field(default_factory=dict)

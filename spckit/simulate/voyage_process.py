"""Invented voyages of a ferry, with the kinds of variables in Capezza et al. (2023), section 4."""

from numbers import Integral

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.simulate.arguments import is_number
from spckit.simulate.simulation import Simulation

_MILES = 180
_ROUTE = np.linspace(0, 1, 401)
_WAVES = np.cos(np.pi * np.outer(np.arange(5), _ROUTE)) / np.arange(1, 6)[:, None]
_NOISE = {"speed": 0.1, "head_wind": 1.0, "side_wind": 1.0, "trim": 0.02, "co2": 3.0}


def voyages(
    n: int = 200,
    *,
    shift: float = 0.0,
    start: int = 0,
    onset: float = 0.0,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """A long table of `n` simulated daily voyages of about 180 nautical miles, read every five minutes.

    The columns are `voyage` (from 0), `time`, `distance` (miles sailed), `speed` (knots), `head_wind` and
    `side_wind` (knots), `trim` (metres) and `co2` (kg a mile). A slower voyage has more readings. Emissions grow
    with the square of the speed, and with wind and trim; about 1% is left unexplained. No real ship is described.

    From voyage `start` on, and beyond the fraction `onset` of the distance, emissions change by the share `shift`:
    -0.05 is a saving of 5%. The truth has `shifted`, and the `excess` in tonnes of CO2 that this causes.

    Args:
        n: The number of voyages.
        shift: The change in emissions, as a share of them.
        start: The position of the first shifted voyage.
        onset: The fraction of the distance at which the change begins.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as a long table, and the `truth`, with one row a voyage.

    >>> table, truth = voyages(3, shift=0.1, start=2)
    >>> table["voyage"].nunique(), truth["shifted"].tolist()
    (3, [False, False, True])
    """
    for name, value, least in (("n", n, 1), ("start", start, 0)):
        if not isinstance(value, Integral) or value < least:
            raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if not (is_number(shift) and shift > -1):
        raise DataError(f"shift is a share of the emissions: it must be above -1, not {shift!r}.")
    if not (is_number(onset) and 0 <= onset < 1):
        raise DataError(f"onset is a fraction of the distance: it must be from 0 to below 1, not {onset!r}.")
    rng = np.random.default_rng(random_state)
    tables = []
    excess = []
    harbours = 1 - 0.3 * (np.exp(-_ROUTE / 0.06) + np.exp((_ROUTE - 1) / 0.06))
    for voyage in range(n):
        pace, head, side, trim, unexplained = rng.normal(size=(5, len(_WAVES))) @ _WAVES
        miles = _ROUTE * (_MILES + rng.normal())
        speed = 21 * harbours * np.exp(0.035 * pace)
        head = 4 + 7 * head
        side = 6 * side
        trim = 0.3 + 0.12 * trim
        usual = (80 + 0.9 * speed**2 + 1.8 * head + 0.04 * side**2 + 40 * trim) * np.exp(0.008 * unexplained)
        extra = usual * shift * (voyage >= start) * (onset <= _ROUTE)
        excess.append(np.trapezoid(extra, miles) / 1000)

        clock = 60 * np.r_[0, np.cumsum(np.diff(miles) / speed[1:])]
        minutes = np.r_[np.arange(0, clock[-1] - 1, 5), clock[-1]]  # the last reading is on arrival
        departure = pd.Timestamp("2024-01-01 08:00") + pd.Timedelta(days=voyage)
        table = {"voyage": voyage, "time": departure + pd.to_timedelta(np.round(60 * minutes), unit="s")}
        table["distance"] = np.interp(minutes, clock, miles)
        for (name, noise), curve in zip(
            _NOISE.items(), (speed, head, side, trim, usual + extra), strict=True
        ):
            table[name] = rng.normal(np.interp(minutes, clock, curve), noise)
        tables.append(pd.DataFrame(table))
    truth = pd.DataFrame({"shifted": (np.arange(n) >= start) & (shift != 0), "excess": excess})
    return Simulation(pd.concat(tables, ignore_index=True), truth.rename_axis("voyage"))

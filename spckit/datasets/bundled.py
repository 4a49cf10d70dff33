"""The data sets that ship with spckit. All are under the licence CC BY 4.0."""

from pathlib import Path

import pandas as pd

from spckit.base.errors import unknown
from spckit.io.read import read_table

_FOLDER = Path(__file__).with_name("files")


def names() -> list[str]:
    """The names of the bundled data sets.

    Returns:
        Names that `load` and `path` take.
    """
    return sorted(file.name.removesuffix(".csv.gz") for file in _FOLDER.glob("*.csv.gz"))


def path(name: str) -> Path:
    """The file of a bundled data set, for `read_table` and the command line.

    Args:
        name: One of `names()`.

    Returns:
        The file, inside the installed package.
    """
    if name not in names():
        raise unknown("bundled data set", name, names())
    return _FOLDER / f"{name}.csv.gz"


def load(name: str) -> pd.DataFrame:
    """A bundled data set by name.

    Args:
        name: One of `names()`.

    Returns:
        Its table.

    >>> load("bike_hourly").shape
    (17379, 9)
    """
    return read_table(path(name))


def i94_traffic_hourly() -> pd.DataFrame:
    """Vehicles an hour on Interstate 94 in Minnesota, with weather and holidays, 2016 to September 2018.

    Hogue (2019), Metro Interstate Traffic Volume, UCI Machine Learning Repository, doi:10.24432/C5X60B,
    CC BY 4.0. Changes: from 2016 only; repeated hours dropped; temperature in Celsius; columns renamed
    or dropped; a holiday's name repeated on all its hours.

    Returns:
        One row an hour.
    """
    return load("i94_traffic_hourly")


def bike_hourly() -> pd.DataFrame:
    """Bicycles rented each hour in Washington, D.C., with the weather, 2011 and 2012.

    Fanaee-T (2013), Bike Sharing, UCI Machine Learning Repository, doi:10.24432/C5W894, CC BY 4.0.
    Changes: dates rebuilt; columns renamed or dropped; humidity in %; temperature roughly in Celsius.

    Returns:
        One row an hour.
    """
    return load("bike_hourly")


def beijing_pm25_hourly() -> pd.DataFrame:
    """Fine particles (µg/m³) each hour in Beijing, with the weather, 2010 to 2014.

    Chen (2015), Beijing PM2.5, UCI Machine Learning Repository, doi:10.24432/C5JS49, CC BY 4.0.
    Changes: one time column; columns renamed; values rounded.

    Returns:
        One row an hour.
    """
    return load("beijing_pm25_hourly")


def house_rooms_10min() -> pd.DataFrame:
    """Temperatures of eight rooms of a house and outdoors, every ten minutes, January to May 2016.

    Candanedo (2017), Appliances Energy Prediction, UCI Machine Learning Repository,
    doi:10.24432/C5VC8G, CC BY 4.0. Changes: nine temperatures kept; columns renamed; values rounded.

    Returns:
        One row every ten minutes.
    """
    return load("house_rooms_10min")


def petrobras_plant_5min() -> pd.DataFrame:
    """108 tags of a process plant every five minutes, with a fault on 2018-01-02 from 06:00 to 09:00.

    The BibMon authors (Petrobras/CENPES and COPPE/UFRJ), CC BY 4.0. Changes: the first column is named
    `time`. The historian's status words are read as missing values.

    Returns:
        One row every five minutes.
    """
    return load("petrobras_plant_5min")

"""The papers' own data. They are not ours to ship, so each file is fetched from its authors when first needed.

A file is looked for in the folder `SPCKIT_DATA`, then in the cache (`SPCKIT_CACHE` moves it), and then on GitHub
at a fixed commit. Its SHA-256 is verified wherever it comes from.
"""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, unknown
from spckit.io.read import read_table

_HOST = "https://raw.githubusercontent.com"
_TIMEOUT = 30  # seconds of silence

# For each repository, commit and folder: the files, with their SHA-256.
_SOURCES = {
    "unina-sfere/funcharts/575f30cab49e63638dbf08fc5660f39d65639714/data": {
        "air.RData": "7ec519f462cfabfedc99d8a52e7599cf60a7c959a9b23df865bfcc3910b47a50",
    },
    "unina-sfere/NN4MSP/cbf8d27851c78dced2ce35c7b5798c69acbc1f42/NN4MSP/data": {
        "HVAC_data.csv": "846b4ed6e9a1c8fe905f77a05dfe8f4f04cdc9599437fc4ee7861a67988027e5",
    },
    "unina-sfere/NN4OCMSP/904ff3b798f7ad3ebf905f85eb9042071227506b/NN4OCMSP/data": {
        "HVAC_data_set.csv": "5687b7f8d1db013a191f61251694b0e73d1a64a8d1f708b6db89c456bbd3852b",
    },
    "unina-sfere/FNNCC/ab1f0423e396a67fa82b8a1a5b7e42eebe8dbc63": {
        "HVAC_data_set.RData": "fccb94b5acb9cd41b0ed453c807919fec7281733e0538371345ae1e321896c52",
    },
    "gabrielodom/mvMonitoring/1b081c8866a963f69c530487901e13aca3623034/data": {
        "tenDay_clean.rda": "66aa185b04b4ecbdc52d0e1567d90005709954e1d8094434f12b385f64b78573",
        "oneDay_clean.rda": "2938a7dc42ce962ad36539af74727a3ef26b50452684555163cc230790dee1be",
    },
    "gabrielodom/mvMonitoring/1b081c8866a963f69c530487901e13aca3623034/inst/extdata": {
        "pH_fault_data.ave": "baf105aaac1cdb92da74b48018730ac23a1acb43ad3ca5ea1edae68b920f8c0b",
    },
    "camaramm/tennessee-eastman-profBraatz/0643318858ce7c87292bd59820b459e12a13d009": {
        "d00.dat": "4c3c0b11eefacf93e5d2529e2866d7a625e37aa9153d0f95fae17a6c9e560deb",
        "d00_te.dat": "57d56da4199e3d73582855d810be1d13d931386fd728bf1694798c7b0a03678c",
        "d01_te.dat": "e7e6992fb39664e739fccbc001a1c5d5f7cb21829544f734ca3f282c26f680e5",
        "d02_te.dat": "a34bd9c3693fa96bd3ee533fb7fbe29a9d226a4e3250b585ef1308e1136dbfb0",
        "d03_te.dat": "b7bf6f2ed7cff0a5577898b009edd252b9bdf6ee9ff7dbeacf9af9aa4c6abace",
        "d04_te.dat": "1ccb488dd5feac11aad54623451168abef066229e685872597897800363916f9",
        "d05_te.dat": "1def7258a2865aeead699d52c8cf926fbf34c1467aaf298121987ab858fd0888",
        "d06_te.dat": "8a3adc7121eaa9b9300c27f9c57a8ab356315401cb964310a4a8244dd34bf79d",
        "d07_te.dat": "e01b7c81daf9fccc4495cbde5658296918276b3c078044893f6e945dd91d3446",
        "d08_te.dat": "c0637f02f23b79890b43cfee9604818ad6d7f81532223d76acf1da0d6e2a2cc1",
        "d09_te.dat": "513df6c3a4fd48e0eaddb0002cd8cdab3a78a5c83c47883bb52d2dc6c2472428",
        "d10_te.dat": "3a278be79d8d111fc60be3cfb4f961c28e2dc632f17eb519886aa0f95864ffc6",
        "d11_te.dat": "6d60a4c932d918e1ab26ae5d16320936a665f3aad3f05482d23f5c4550b9f29a",
        "d12_te.dat": "2180fcecb01d1b110b429ba2969d6b18dcc625599e3640e54f69afa32dccbe50",
        "d13_te.dat": "2e34e0c427d6e41d77d6cae76550b7e95004f9f13bc093278ecf5c282a1c9f03",
        "d14_te.dat": "e8976d056c0769cebbcec3bcba89d2468040ccae7acbea55ebc3b2e56b217396",
        "d15_te.dat": "a7242b956837bec8ca7f224d01805247f2aea6ea868eaa064e068b5c0761b1e5",
        "d16_te.dat": "8381d7371aac49b498e7bf93149b77a0a6bbeffe73520881dcbe8ae96277244d",
        "d17_te.dat": "27d2d72052064e3cbb7a45df8073f15bb83b77403f532616e73c8869b043e7c9",
        "d18_te.dat": "1db5b93a7daa58ed1b641845b58ad818546ced7f3de866c086da18a7ebef5041",
        "d19_te.dat": "c24dd77f787f89347273addc8a453d79f0b99edd64d43be11a5e0907bd515c5f",
        "d20_te.dat": "e54035eda95311f13dd095f87607d97a89b7541afa2a3f68af098f33a5e2e6e5",
        "d21_te.dat": "b6823aa09638cd59cb168bc24f991b6d4d557d8aea62b0b2a87ee67c21ba5a83",
    },
    "costpetrides/Air-pollution-COVID-19-impact/124d03f87decc3cc53a73b059c211dc7fc6a4959": {
        "O3#PAT2016-2020.dat": "cac02489966353d5d25e48a6a57423d5fce28a6826c6c18938b969b74d24ca2e",
    },
    "ML-PSE/Machine_Learning_for_PSE/7bb15eee2e1f00168dd03db8e67ccf194ea72675/Chapter_Clustering_GMM": {
        "MACHINE_Data.mat": "8d4e40f2c692c0a80a3e307665d31207037f52ed4bba89ecad60d8de86aa24c7",
    },
}
_FILES = {name: (folder, digest) for folder, files in _SOURCES.items() for name, digest in files.items()}
_CUT_SHORT = ("l3122", "l3125")  # wafers with 3 and 56 readings of about 100
_BIOREACTOR = {"ph_fault": "pH_fault_data.ave", "ten_days": "tenDay_clean.rda", "one_day": "oneDay_clean.rda"}
_EASTMAN_FAULTS = {f"fault{n}": f"d{n:02}_te.dat" for n in range(1, 22)}
_EASTMAN = {"train": "d00.dat", "normal": "d00_te.dat"} | _EASTMAN_FAULTS


def _fetch(name: str) -> Path:
    """The verified file of this name."""
    source, digest = _FILES[name]
    url = f"{_HOST}/{source}/{quote(name)}"
    if (folder := os.environ.get("SPCKIT_DATA")) and (file := Path(folder, name).expanduser()).is_file():
        if hashlib.sha256(file.read_bytes()).hexdigest() != digest:
            raise DataError(
                f"{file} is not the published file: its SHA-256 checksum differs. Remove it, or replace it with {url}"
            )
        return file

    import platformdirs
    import pooch

    cache = Path(os.environ.get("SPCKIT_CACHE") or platformdirs.user_cache_dir("spckit"), "published")
    remedy = f"Save {url} as {name} in a folder, and set the environment variable SPCKIT_DATA to that folder."
    try:
        cache.mkdir(parents=True, exist_ok=True)
        return Path(
            pooch.retrieve(url, digest, name, cache, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT))
        )
    except OSError as error:  # the errors of requests are among these
        if (response := getattr(error, "response", None)) is not None:
            cause = f"the server answered {response.status_code} {response.reason}"
        elif hasattr(error, "request"):
            cause = "the connection failed, so you may be offline"
        else:
            cause = f"the cache {cache} cannot be written (SPCKIT_CACHE moves it)"
        raise DataError(
            f"{name} does not ship with spckit and could not be downloaded: {cause}. {remedy}"
        ) from error
    except ValueError as error:
        raise DataError(
            f"The download of {name} was discarded: its SHA-256 checksum differs from the published file's. "
            f"A proxy or a login page may have answered in its place. {remedy}"
        ) from error


def _chosen(what: str, choice: str, files: dict[str, str]) -> Path:
    if str(choice) not in files:
        raise unknown(what, choice, files)
    return _fetch(files[choice])


def _coaches(name: str) -> pd.DataFrame:
    table = pd.read_csv(_fetch(name)).drop(columns="Unnamed: 0", errors="ignore")
    table["Timestamp"] = pd.to_datetime("2000-" + table["Timestamp"], format="ISO8601")
    names = {"Timestamp": "time", "Vehicle": "train"} | {
        f"DeltaTemp_coach_{n}": f"coach {n}" for n in range(1, 7)
    }
    return table.rename(columns=names)


def air_quality() -> pd.DataFrame:
    """Five gas sensors (as logarithms), temperature and humidity in an Italian city, by `day` (1 to 355) and `hour`.

    De Vito et al. (2008), as prepared for the R package funcharts: github.com/unina-sfere/funcharts, GPL-3.

    Returns:
        One row an hour.
    """
    table = read_table(_fetch("air.RData")).rename(columns={"id": "day", "t": "hour"})
    return table.assign(hour=table["hour"] - 1)


def train_coaches() -> pd.DataFrame:
    """The air conditioning of `Train_1` to `Train_3`, about every two minutes (Sposito 2024, chapters 1 and 3).

    `coach 1` to `coach 6` are the interior temperature minus its set point, in °C. Each coach also has four
    temperatures, such as `coach_1_SupplyTemp`. The year is withheld, so `time` has 2000.

    Hitachi Rail STS, through github.com/unina-sfere/NN4MSP, GPL-3.

    Returns:
        One row for each train and time.
    """
    return _coaches("HVAC_data.csv")


def train_coach_fault() -> pd.DataFrame:
    """`Train_A` in order and `Train_B` with a faulty coach, laid out as `train_coaches` (Sposito 2024, chapter 2).

    Hitachi Rail STS, through github.com/unina-sfere/NN4OCMSP, GPL-3.

    Returns:
        One row for each train and time.
    """
    return _coaches("HVAC_data_set.csv")


def train_voyages() -> pd.DataFrame:
    """A coach's temperatures along 1,853 voyages of `phase` 1 and 156 of phase 2 (Sposito 2024, chapter 4).

    `fraction` is of the distance. `outdoor`, `interior` and `set_point` are in °C, and `deviation` is the
    interior minus the set point. The year is withheld, so `time` has 2000.

    Hitachi Rail STS, through github.com/unina-sfere/FNNCC, GPL-3.

    Returns:
        One row a reading.
    """
    names = {"VN": "voyage", "Phase": "phase", "Train": "train", "Coach": "coach", "Time": "time"}
    names |= {"Percent_distance": "fraction", "coach_OutdoorTemp": "outdoor", "coach_ReturnTemp": "interior"}
    names |= {"coach_SetPointTemp": "set_point", "DeltaTemp": "deviation"}
    table = read_table(_fetch("HVAC_data_set.RData"), year=2000)[list(names)].rename(columns=names)
    return table.assign(phase=table["phase"].map({"Phase I": 1, "Phase II": 2})).astype({"voyage": int})


def athens_ozone() -> pd.DataFrame:
    """Ozone (µg/m³) at Patision Street, Athens, 2016 to 2020: a row for each `day`, a column for hours 1 to 24.

    This is the station of Papayiannis et al. (2021), but not their years. Greek environment ministry, through
    github.com/costpetrides/Air-pollution-COVID-19-impact. No terms are stated.

    Returns:
        One row a day.
    """
    table = pd.read_csv(_fetch("O3#PAT2016-2020.dat"), names=["day", *range(1, 25)], na_values=[-9999])
    return table.assign(day=pd.to_datetime(table["day"], dayfirst=True))


def bioreactor(record: str = "ph_fault") -> pd.DataFrame:
    """A membrane bioreactor that treats waste water, every ten minutes. No units are given.

    `record` is "ph_fault" (April and May 2010, in UTC, with a slow fall of `ras_ph`), or "ten_days" or "one_day"
    (January 2017, credited to Kathryn Newhart, with other column names and no known fault).

    From the R package mvMonitoring: github.com/gabrielodom/mvMonitoring, GPL-2.

    Args:
        record: Which of the three records.

    Returns:
        One row every ten minutes.
    """
    return read_table(_chosen("bioreactor record", record, _BIOREACTOR))


def metal_etch(*, incomplete: bool = False) -> pd.DataFrame:
    """A LAM 9600 metal etcher: 107 good and 20 deliberately faulty wafers, one row a reading of 19 sensors.

    The other columns are `wafer`, `experiment` (29, 31 or 33: weeks apart, with different means), `faulty`,
    `fault` (what was changed, or "none"), `step` (4 or 5) and `time` (since the wafer's earliest reading).
    The good wafers come first. `incomplete` adds a good and a faulty wafer whose records are cut short.

    Wise, Gallagher, Butler, White and Barna (1999), through github.com/ML-PSE/Machine_Learning_for_PSE, Apache-2.0.

    Args:
        incomplete: Whether to include the two short records.

    Returns:
        One row a reading.
    """
    from scipy.io import loadmat

    data = loadmat(_fetch("MACHINE_Data.mat"), squeeze_me=True, struct_as_record=False)["LAMDATA"]
    sensors = [name.strip() for name in data.variables[2:]]
    faults = ["none"] * len(data.calibration) + [name.strip() for name in data.fault_names]
    records = zip([*data.calib_names, *data.test_names], faults, [*data.calibration, *data.test], strict=True)
    wafers = []
    for name, fault, rows in records:
        if incomplete or name[:5] not in _CUT_SHORT:
            rows = rows[
                np.argsort(rows[:, 0], kind="stable")
            ]  # half the records have their earliest reading last
            about = {
                "wafer": name[:5],
                "experiment": int(name[1:3]),
                "faulty": fault != "none",
                "fault": fault,
            }
            place = {"step": rows[:, 1].astype(int), "time": rows[:, 0] - rows[0, 0]}
            wafers.append(pd.DataFrame(about | place | dict(zip(sensors, rows[:, 2:].T, strict=True))))
    return pd.concat(wafers, ignore_index=True)


def tennessee_eastman(run: str = "train") -> pd.DataFrame:
    """A simulated chemical plant: 41 measurements and 11 controls every three minutes, indexed by `sample` from 1.

    `run` is "train" (500 normal rows), or "normal" or one of "fault1" to "fault21" (960 rows each).
    A fault starts at sample 161; `tennessee_eastman_faults` says what each is.

    The process of Downs and Vogel (1993), as simulated by Braatz's group: copyright 1998-2002, the Board of
    Trustees of the University of Illinois. The terms are in github.com/camaramm/tennessee-eastman-profBraatz.

    Args:
        run: Which run of the plant.

    Returns:
        One row a sample.
    """
    values = np.loadtxt(_chosen("Tennessee Eastman run", run, _EASTMAN))
    values = values.T if run == "train" else values
    names = [f"xmeas_{n}" for n in range(1, 42)] + [f"xmv_{n}" for n in range(1, 12)]
    return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="sample"), names)


def tennessee_eastman_faults() -> pd.Series:
    """What goes wrong in each faulty run of `tennessee_eastman`. Nothing is downloaded.

    Faults 1 to 20 are those of Downs and Vogel (1993), who withheld five. Braatz's group added the last.

    Returns:
        The description of each fault, by run.

    >>> tennessee_eastman_faults()["fault6"]
    'the feed of A is lost'
    """
    reactor, condenser = (f"the {unit}'s cooling water" for unit in ("reactor", "condenser"))
    faults = [
        "a step in the ratio of A to C in stream 4",
        "a step in the share of B in stream 4",
        "a step in the temperature of the feed of D",
        f"a step in the inlet temperature of {reactor}",
        f"a step in the inlet temperature of {condenser}",
        "the feed of A is lost",
        "the supply of C loses pressure",
        "the shares of A, B and C in stream 4 vary at random",
        "the temperature of the feed of D varies at random",
        "the temperature of the feed of C varies at random",
        f"the inlet temperature of {reactor} varies at random",
        f"the inlet temperature of {condenser} varies at random",
        "the reaction kinetics drift slowly",
        f"the valve of {reactor} sticks",
        f"the valve of {condenser} sticks",
        *["not disclosed"] * 5,
        "the valve of stream 4 is held in one position",
    ]
    return pd.Series(faults, pd.Index(list(_EASTMAN_FAULTS), name="run"), name="fault")

import datetime
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import spckit as spc
from spckit.storage import records
from spckit.storage.encoding import Decoder, Encoder
from tests.cli.running import spckit


def round_trip(value):
    encode = Encoder(records.describe)
    document = json.loads(json.dumps([encode(value), encode.objects], allow_nan=False))
    return Decoder(document[1], encode.arrays, None)(document[0])


LEAVES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.dates()
    | st.times().map(lambda time: time.replace(fold=0))
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(LEAVES, inner),
    max_leaves=12,
)


@given(VALUES)
def test_any_nesting_of_plain_values_comes_back(value):
    assert repr(round_trip(value)) == repr(value)


TIMES = pd.date_range("2026-03-29", periods=3, freq="h")
IDS = [
    *(
        TIMES,
        TIMES.tz_localize("UTC").tz_convert("Europe/Rome"),
        TIMES.tz_localize(datetime.timezone(datetime.timedelta(hours=-3.5))),
    ),
    *(
        pd.Index(["=a", "µ", ""], name="lot"),
        pd.Index([1, "b", 2.5]),
        pd.RangeIndex(3, 9, 2),
        pd.Index([0.5, 1, 7]),
        TIMES - TIMES[0],
    ),
    *(
        pd.Index(TIMES.date),
        pd.MultiIndex.from_product([["a"], [1, 2, 3]]),
        pd.CategoricalIndex(list("abc")),
        TIMES.to_period("h"),
    ),
]


@given(
    st.sampled_from(IDS),
    arrays.arrays(st.sampled_from([float, int, bool]), 3),
    st.lists(st.none() | st.text("aµ= "), min_size=3, max_size=3),
)
def test_tables_come_back(ids, numbers, words):
    table = pd.DataFrame(
        {0: numbers, "words": words, "maybe": pd.array([True, None, False]), "when": TIMES}, ids
    )
    pd.testing.assert_frame_equal(round_trip(table), table, check_exact=True)
    assert round_trip(ids[0]) == ids[0]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    file = tmp_path_factory.mktemp("saved") / "chart.spc"
    spc.StreamRangeChart().fit(spc.simulate.streams(30).data).save(file)
    return file


def rewritten(saved, target, change):
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, change(source.read(name)) if name == "chart.json" else source.read(name))
    return target


@given(st.floats(0, 0.999), st.booleans())
def test_damage_is_reported_or_harmless(saved, where, cut):
    content, file = bytearray(saved.read_bytes()), saved.with_name("damaged.spc")
    content[int(where * len(content))] ^= 0x55
    file.write_bytes(content[: int(where * len(content))] if cut else content)
    try:
        chart = spc.load(file)
    except spc.DataError as error:
        assert "damaged.spc: it is damaged" in str(error)
    else:  # the byte was one that zip does not use
        pd.testing.assert_frame_equal(chart.phase1_.table, spc.load(saved).phase1_.table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 3', b'"version": 99', "newer spckit"),
        (b'"tag": "streams"', b'"tag": "pathlib.Path"', "not known here"),
        (b'"sigma_e": ', b'"sigma_x": ', "stream model has a missing, unknown or damaged field, sigma_x"),
        (b'"rule": "parametric"', b'"rule": 7', "limit has a missing, unknown or damaged field, rule"),
        (b'["sigma_from"', b'["sigma_to"', "unknown option, sigma_to"),
        (b'"form": ["stream 1", ', b'"form": [', "Cannot load"),
    ],
)
def test_a_newer_or_foreign_file_is_refused(saved, tmp_path, old, new, message):
    with pytest.raises(spc.DataError, match=message):
        spc.load(rewritten(saved, tmp_path / "other.spc", lambda text: text.replace(old, new)))


def test_the_file_is_json_and_arrays_and_a_failed_save_leaves_it(saved):
    before = saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        assert all(
            np.load(archive.open(name), allow_pickle=False).dtype != object for name in archive.namelist()[1:]
        )
    chart = spc.load(saved)
    chart.note = object()
    with pytest.raises(spc.DataError, match="cannot be saved"):
        chart.save(saved)
    assert saved.read_bytes() == before


def test_a_new_interpreter_loads_what_the_command_line_saved(tmp_path):
    file = tmp_path / "bikes.spc"
    spckit("fit", "bike_hourly", "--variables", "rentals", "--phase1-count", 60, "-o", file)
    script = "import sys, spckit; print(len(spckit.load(sys.argv[1]).phase1_))"
    assert subprocess.check_output([sys.executable, "-c", script, file], text=True).strip() == "60"

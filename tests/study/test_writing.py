import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.charts.methods import METHODS
from spckit.widgets.studio.offered import required_options

ODD = 'it\'s "b"\\ {x}'  # a column name that would break code made by pasting


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1440, 3)), columns=["a", ODD, "c"])
    table.to_csv(folder / "rows.csv", index=False)
    table.assign(time=pd.date_range("2024-01-01", periods=1440, freq="h")).to_csv(
        folder / "series.csv", index=False
    )
    table.assign(id=np.arange(1440) // 24, t=np.arange(1440) % 24).to_csv(folder / "long.csv", index=False)
    pd.DataFrame(table["a"].to_numpy().reshape(60, 24)).add_prefix("h").to_csv(
        folder / "wide.csv", index_label="id"
    )
    table.melt(var_name="head").to_csv(folder / "heads.csv", index=False)
    return folder


@pytest.mark.parametrize("method", METHODS)
def test_study_file_round_trip(method, tmp_path):
    study = spc.Study.from_parameters(
        data=tmp_path / "é 'x'.csv",
        method=method,
        title='"A"\nb = 1',
        missing=[-200, "Bad"],
        variables=["a, b", ODD],
        alpha=0.01,
        **dict.fromkeys(required_options(METHODS[method]), ODD),
    )
    (tmp_path / "study.toml").write_text(study.to_toml(), encoding="utf-8")
    assert spc.Study.from_file(tmp_path / "study.toml") == study


def test_none_and_tables_survive_the_file(tmp_path):
    study = spc.Study.from_parameters(
        data="bike_hourly", alpha={"t2": 0.01, "spe": 0.02}, n_components=None, fractions=[0.5, 1]
    )
    (tmp_path / "study.toml").write_text(study.to_toml(), encoding="utf-8")
    assert spc.Study.from_file(tmp_path / "study.toml") == study


@pytest.mark.parametrize(
    ("file", "settings", "call"),
    [
        ("series", {"phase1_end": "2024-02-09", "weekdays": "mon-fri", "offset": "6h"}, "from_series"),
        ("series", {"phase1_count": 45, "tuning_share": 0.3, "phase2_end": "2024-02-20"}, "tuning=tuning"),
        ("series", {"phase1_count": 40, "fractions": [0.5, 1], "variables": [ODD]}, "RealTimeChart"),
        ("series", {"phase1_count": 40, "method": "frcc", "response": ODD}, "FunctionalRegressionChart"),
        (
            "long",
            {"id": "id", "t": "t", "phase1_end": 39, "method": "scalar-regression", "response": "c"},
            "long",
        ),
        ("wide", {"id": "id", "phase1_start": 5, "phase1_count": 30}, "Curves.from_wide"),
        ("series", {"method": "streams", "subgroup": 4, "phase1_end": "2024-01"}, "Streams.from_wide"),
        ("heads", {"method": "stream-cusum", "stream": "head", "phase1_count": 99}, "Streams.from_long"),
        (
            "series",
            {"method": "adpca", "variables": ["a", ODD, "c"], "phase1_end": "2024-01"},
            ".update(new)",
        ),
        ("rows", {"method": "autoencoder", "encoder": "pca", "new_data": "rows.csv"}, "new = later"),
        ("series", {"where": "a < 2", "phase1_count": 40, "title": "'); 1/0 #"}, "Study.from_parameters"),
        (
            "series",
            {"phase1_start": "2024-01-20", "phase1_end": "2024-02-18", "phase2_start": "2024"},
            "Study.from",
        ),
    ],
)
def test_python_gives_the_same_result(folder, monkeypatch, file, settings, call):
    monkeypatch.chdir(folder)
    study = spc.Study.from_parameters(data=f"{file}.csv", **settings)
    exec(code := study.to_python(), left := {})
    assert call in code
    pd.testing.assert_frame_equal(left["result"].table, study.run().result.table)

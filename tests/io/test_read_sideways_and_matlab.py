import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

import spckit as spc
from spckit.cli.app import app
from spckit.io import content
from spckit.study.description import Study

VALUES = np.random.default_rng(0).normal(size=(200, 3))
NAMES = ["flow", "level", "heat"]


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for at, item in enumerate(items):
        array[at] = item
    return array


@pytest.fixture
def mat(tmp_path):
    def read(variables, **options):
        savemat(tmp_path / "a.mat", variables, do_compression=True)
        return spc.read_table(tmp_path / "a.mat", **options)

    return read


def test_a_sideways_matrix_without_names(tmp_path):
    np.savetxt(tmp_path / "a.dat", VALUES.T, delimiter="   ")
    table = spc.read_table(tmp_path / "a.dat", transpose=True)
    assert list(table) == ["c0", "c1", "c2"]
    assert np.array_equal(table, VALUES)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_a_sideways_table_with_names_and_dates(tmp_path, name):
    days = pd.date_range("2024-01-01", periods=len(VALUES))
    sideways = pd.DataFrame(VALUES.T, pd.Index(NAMES, name="day"), days.strftime("%Y-%m-%d"))
    {"a.xlsx": sideways.to_excel, "a.parquet": sideways.to_parquet}.get(name, sideways.to_csv)(
        tmp_path / name
    )
    table = spc.read_table(tmp_path / name, transpose=True)
    assert list(table) == ["day", *NAMES]
    assert table["day"].tolist() == days.tolist()
    assert table[NAMES].to_numpy() == pytest.approx(VALUES)


def test_a_sideways_table_with_a_title_units_and_gaps(tmp_path):
    (tmp_path / "a.csv").write_text("Line 3\n\nflow;l/s;1,5;;3,5;4\nheat;°C;20;21;19\n", encoding="utf-8")
    table = spc.read_table(tmp_path / "a.csv", transpose=True)
    assert table.fillna(0).to_dict("list") == {"flow": [1.5, 0, 3.5, 4], "heat": [20, 21, 19, 0]}


def test_a_gap_between_spaces_is_not_guessed(tmp_path):
    (tmp_path / "a.dat").write_text("1 2 3 4\n5 6 7\n8 9 1 2\n")
    with pytest.raises(spc.DataError, match="3 and 4 cells"):
        spc.read_table(tmp_path / "a.dat", transpose=True)


def test_a_saved_chart_remembers_to_transpose(tmp_path):
    old, new, saved = (str(tmp_path / name) for name in ("old.dat", "new.dat", "chart.spc"))
    np.savetxt(old, VALUES[:150].T)
    np.savetxt(new, VALUES[150:].T)
    CliRunner().invoke(app, ["fit", old, "--transpose", "--method", "adpca", "-o", saved])
    assert Study(data=new, saved_chart=saved).run().new.shape == (50, 3)


def test_a_matrix_takes_the_names_beside_it(mat):
    table = mat({"x": VALUES, "tags": NAMES, "rate": 2.0, "title": "Line 3"})
    assert list(table) == NAMES
    assert np.array_equal(table, VALUES)
    assert mat({"x": VALUES.T, "tags": cells(*NAMES)}, transpose=True).equals(table)


def test_one_of_several_objects_is_chosen(mat):
    variables = {"old": VALUES, "plant": {"new": VALUES[:5]}}
    with pytest.raises(spc.DataError, match=r"old and plant\.new.*option sheet"):
        mat(variables)
    assert np.array_equal(mat(variables, sheet="plant.new"), VALUES[:5])


def test_a_struct_of_vectors(mat):
    table = mat({"log": {"flow": [1.5, -99, 3], "shift": cells("a", "b", "a"), "rate": 2}}, missing=[-99])
    assert table.fillna(0).to_dict("list") == {"flow": [1.5, 0, 3], "shift": ["a", "b", "a"]}


def test_a_struct_of_batches_is_one_long_table(mat):
    # Three lists have three entries: for the columns, for the batches, and for neither.
    plant = {
        "reference": cells(VALUES[:4], VALUES[4:9]),
        "ref_ids": ["r1", "r2"],
        "trial": cells(VALUES[9:11], VALUES[11:14], VALUES[14:16]),
        "causes": ["leak", "jam", "none"],
        "trial_ids": ["t1", "t2", "t3"],
        "sensors": NAMES,
    }
    table = mat({"plant": plant})
    assert list(table) == ["set", "batch", *NAMES]
    assert table["set"].tolist() == ["reference"] * 9 + ["trial"] * 7
    assert table["batch"].tolist() == np.repeat(["r1", "r2", "t1", "t2", "t3"], [4, 5, 2, 3, 2]).tolist()
    assert np.array_equal(table[NAMES], VALUES[:16])
    assert list(mat({"plant": plant}, sheet="plant.reference")) == ["batch", *NAMES]


def test_batches_never_share_a_name(mat):
    two = cells(VALUES[:4], VALUES[4:9])
    assert mat({"s": {"good": two, "bad": two}})["batch"].unique().tolist() == [1, 2, 3, 4]
    assert mat({"s": {"good": two, "bad": two, "lots": ["x", "y"]}})["batch"].nunique() == 4


def test_sideways_and_empty_batches(mat):
    variables = {"runs": cells(VALUES[:4].T, np.empty((0, 0)), VALUES[4:9].T)}
    with pytest.raises(spc.DataError, match=r"4 and 5 columns.*transpose"):
        mat(variables)
    with pytest.warns(UserWarning, match="Empty batches were left out: 2"):
        table = mat(variables, transpose=True)
    assert np.array_equal(table.drop(columns="batch"), VALUES[:9])


def test_matlab_files_that_cannot_be_read(mat, tmp_path, monkeypatch):
    with pytest.raises(spc.DataError, match="no matrix of numbers"):
        mat({"title": "Line 3", "waves": np.full((2, 2), 1j)})
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(spc.DataError, match=r"7\.3.*-v7"):
        spc.read_table(tmp_path / "new.mat")
    monkeypatch.setattr(content, "MOST_BYTES", 100_000)
    with pytest.raises(spc.DataError, match="expands to"):
        mat({"x": np.zeros((10_000, 10))})

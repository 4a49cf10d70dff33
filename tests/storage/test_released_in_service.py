"""Charts that a release left in service keep their history, and carry on where they were."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from spckit.cli import app

SAVED = Path(__file__).parents[1] / "saved"


def printed_by(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.parametrize("saved", sorted(SAVED.glob("*/in-service/*.spc")), ids=lambda file: file.stem)
def test_the_history_is_whole_and_the_next_run_judges_the_same(saved, tmp_path):
    chart = shutil.copy(saved, tmp_path / "chart.spc")
    history = json.loads(saved.with_suffix(".json").read_text(encoding="utf-8"))
    assert json.loads(printed_by("history", chart, "--json")) == history

    judged = pd.read_csv(io.StringIO(printed_by("monitor", chart, saved.with_suffix(".csv"), "--update")))
    expected = pd.read_csv(saved.with_suffix(".expected.csv"))
    pd.testing.assert_frame_equal(judged[expected.columns], expected, rtol=1e-5)

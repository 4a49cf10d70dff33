import json

import pandas as pd
import pytest

import spckit as spc
from spckit.cli.log import Circumstances, append
from spckit.cli.output import as_csv
from tests.cli.running import spckit
from tests.recurring import GROSS, readings


def test_suspects_are_told_and_leave_the_exit_code_alone(tmp_path):
    readings()[:400].to_csv(tmp_path / "old.csv", index=False)
    readings()[400:GROSS].to_csv(tmp_path / "new.csv", index=False)
    fitted = spckit("fit", "old.csv", "--method", "shewhart", cwd=tmp_path)
    assert "16 readings are suspect" in fitted.stdout

    done = spckit("monitor", "model.spc", "new.csv", "--log", "log.csv", cwd=tmp_path)
    assert done.returncode == 0
    assert "2 readings are suspect" in done.stderr
    assert pd.read_csv(tmp_path / "log.csv")["suspect"].sum() == 2

    document = json.loads(spckit("monitor", "model.spc", "new.csv", "--json", cwd=tmp_path).stdout)
    assert document["alarms"] == 0
    assert document["suspects"] == 2
    assert [episode["start"] for episode in document["suspect_episodes"]] == [21, 41]


@pytest.mark.parametrize("lost", [0, 1, 30], ids=["whole", "no line break", "within a row"])
def test_an_earlier_log_keeps_its_columns_also_after_a_kill(tmp_path, lost):
    table = spc.ShewhartChart().fit(readings()[:400]).monitor(readings()[400:]).table
    earlier = as_csv(table[:50].drop(columns="suspect")).encode()
    log = tmp_path / "log.csv"
    log.write_bytes(earlier[: len(earlier) - lost])
    append(log, table[40:], Circumstances())
    assert log.read_bytes() == as_csv(table.drop(columns="suspect")).encode()

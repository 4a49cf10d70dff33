"""Whatever an export does, each whole row is judged once or reported, and the log is that of a single run."""

import io
import json
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test
from typer.testing import CliRunner

from spckit.cli import app
from spckit.cli.log import PROVENANCE

REFERENCE, NEW, LAST = 240, 72, 12  # rows; the last ones come in good order, so that nothing is left waiting
EXAMPLES = int(os.environ.get("SPCKIT_EXAMPLES", 5))
KINDS = {
    "rows": (["time"], "--method forecast"),
    "parts": (["part"], "--method shewhart --id part"),
    "bare rows": ([], "--method cusum --variable a"),
    "streams": (["time"], "--method stream-cusum --subgroup 3"),
    "subgroups": (["lot"], "--method xbar --variable a --subgroup lot"),
    "days": (["time"], "--method pca --variables a --period 6h"),
    "batches": (["lot", "t"], "--method scan --id lot --t t --variables a"),
}


class Killed(BaseException):
    pass


def spckit(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def process(placing):
    n = np.arange(REFERENCE + NEW)
    table = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (len(n), 3)).round(3), columns=list("abc"))
    places = {
        "time": pd.Timestamp("2024-05-06") + pd.to_timedelta(n, "h"),
        "part": n + 1,
        "lot": n // 6,
        "t": n % 6,
    }
    return pd.concat([pd.DataFrame({name: places[name] for name in placing}, index=n), table], axis=1)


class Export(RuleBasedStateMachine):
    def __init__(self, table, placing, chart, rows_counted):
        super().__init__()
        self.temporary = tempfile.TemporaryDirectory()
        self.folder, self.chart = Path(self.temporary.name), chart
        (self.folder / "chart.spc").write_bytes(chart.read_bytes())
        self.header, *self.lines = table.to_csv(index=False, lineterminator="\n").splitlines()
        self.rows_counted = rows_counted  # into each observation
        self.keyed = placing not in ([], ["lot"])  # otherwise only the order of the rows tells them apart
        cells = (line.split(",")[: len(placing)] for line in self.lines)
        self.names = [", ".join(row).removesuffix(" 00:00:00") for row in cells]
        self.coming, self.sent = list(range(REFERENCE, len(table) - LAST)), list(range(REFERENCE))
        self.file, self.partial, self.unseen = [], "", 0
        self.delayed, self.disordered, self.late = [], False, set()

    def add(self, rows):
        self.file, self.partial, self.unseen = self.file + rows, "", self.unseen + len(rows)

    def monitor(self):
        whole = "".join(f"{line}\n" for line in [self.header, *(self.lines[row] for row in self.file)])
        (self.folder / "export.csv").write_text(whole + self.partial)
        files = [self.folder / name for name in ("chart.spc", "export.csv", "log.csv")]
        done = spckit("monitor", *files[:2], "--update", "--json", "--log", files[2])
        assert done.exit_code in (0, 3)
        self.late |= set(json.loads(done.stdout)["late"])
        self.unseen = 0

    @rule(rows=st.integers(1, 14))
    def append(self, rows):
        self.add(self.coming[:rows])
        self.sent, self.coming = self.sent + self.coming[:rows], self.coming[rows:]

    @rule()
    def run(self):
        self.monitor()

    @precondition(lambda self: self.coming)
    @rule(short=st.integers(0, 30))
    def cut_a_line(self, short):
        line = self.lines[self.coming[0]]
        self.partial = line[: max(len(line) - short, 1)]
        self.monitor()

    @rule(overlap=st.integers(0, 20))
    def rotate(self, overlap):
        if self.unseen:  # nothing can be promised of rows that no run has seen
            self.monitor()
        self.file, self.partial = self.sent[len(self.sent) - overlap :], ""

    @precondition(lambda self: self.keyed)
    @rule(back=st.integers(1, 30))
    def repeat(self, back):
        self.add([self.sent[-back]])

    @precondition(lambda self: self.keyed)
    @rule(random=st.randoms(use_true_random=False))
    def reorder(self, random):
        random.shuffle(self.file)
        self.disordered |= "lot" in self.header  # without stamps, the order says which batch has ended

    @precondition(lambda self: self.keyed and self.coming)
    @rule()
    def delay_a_row(self):
        if self.delayed:
            self.sent.append(self.delayed.pop())
            self.add(self.sent[-1:])
        else:
            self.delayed, self.disordered, self.partial = [self.coming.pop(0)], True, ""

    @rule(step=st.integers(0, 4), tear=st.integers(0, 60))
    def kill(self, step, tear):
        """Before one of the steps that make a write last. A log may be left with half a line."""
        log, steps, real = self.folder / "log.csv", iter(range(9)), {"fsync": os.fsync, "replace": os.replace}
        before = log.stat().st_size if log.exists() else 0

        def doomed(name):
            def call(*arguments):
                if next(steps) != step:
                    return real[name](*arguments)
                if step == 2 and log.exists():
                    os.truncate(log, max(before, log.stat().st_size - tear))
                raise Killed

            return call

        with mock.patch.multiple(os, fsync=doomed("fsync"), replace=doomed("replace")):
            try:
                self.monitor()
            except Killed:
                self.unseen *= step < 2  # from then on the chart has the rows

    def teardown(self):
        self.add([*self.delayed, *self.coming, *range(len(self.lines) - LAST, len(self.lines))])
        self.monitor()
        assert self.disordered or not self.late - set(self.names[:REFERENCE])
        kept = [n for n in range(REFERENCE, len(self.lines)) if self.names[n] not in self.late]
        # Late rows leave the last counted subgroup short. It must wait for more, which a single run cannot.
        kept = kept[: len(kept) - len(kept) % self.rows_counted]
        (self.folder / "whole.csv").write_text("\n".join([self.header, *(self.lines[n] for n in kept), ""]))
        single = pd.read_csv(io.StringIO(spckit("monitor", self.chart, self.folder / "whole.csv").stdout))
        log = pd.read_csv(self.folder / "log.csv").drop(columns=PROVENANCE)
        if log.columns[0] == "row":  # numbers within each file
            log, single = log.drop(columns="row"), single.drop(columns="row")
        elif log.columns[0] in ("part", "lot"):
            log = log.sort_values(log.columns[0], ignore_index=True)
        pd.testing.assert_frame_equal(log, single, rtol=1e-7)
        self.temporary.cleanup()


@pytest.mark.parametrize("kind", KINDS)
def test_every_whole_row_is_judged_once_or_reported(kind, tmp_path):
    placing, flags = KINDS[kind]
    table, chart = process(placing), tmp_path / "chart.spc"
    table[:REFERENCE].to_csv(tmp_path / "reference.csv", index=False)
    spckit("fit", tmp_path / "reference.csv", "-o", chart, *flags.split())
    quick = {
        "derandomize": True,
        "database": None,
        "deadline": None,
        "suppress_health_check": list(HealthCheck),
    }
    run_state_machine_as_test(
        lambda: Export(table, placing, chart, rows_counted=3 if "--subgroup 3" in flags else 1),
        settings=settings(phases=[Phase.generate], max_examples=EXAMPLES, stateful_step_count=25, **quick),
    )

import hashlib
import re
import subprocess
import sys

import spckit as spc
from spckit.base.paths import asset
from tests.cli.running import spckit
from tests.reports.reading import assert_well_laid_out, pages, text


def test_demo(tmp_path):
    assert spckit("demo", "-o", tmp_path).returncode == 0
    reports = [file for file in tmp_path.glob("*.pdf") if file.stem != "index"]
    titles = {pages(file)[0].split(" · ")[0].splitlines()[-1] for file in reports}
    assert len(titles) == 7
    for file in reports:
        assert_well_laid_out(file)
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert all(f'href="{file.name}"' in index for file in tmp_path.glob("*.*") if file.stem != "index")
    assert all(verdict in index for verdict in ("Needs attention", "Watch", "In control"))
    first = pages(tmp_path / "traffic.pdf")[0]
    for words in (
        "Needs attention",
        "expected by chance",
        "8 of 195 days: vehicles lower than usual",
        "Page 1 of",
    ):
        assert words in first
    checksum = hashlib.sha256(spc.datasets.path("i94_traffic_hourly").read_bytes()).hexdigest()
    for seen in (text(tmp_path / "traffic.pdf"), text(tmp_path / "traffic.html")):
        assert all(words in seen for words in ("worst alarms", "Not assessed", "Assumption checks", checksum))
        assert not re.search(r"\d\.\d{5}|import |Warning(?! limit)|nan\b", seen)
    assert not re.search(r"""(src|href)=["']?http""", (tmp_path / "traffic.html").read_text(encoding="utf-8"))


def test_flags_and_pairs_change_a_study_file(tmp_path, cold_start):
    study = asset("reports", "studies", "traffic.toml")
    flags = ["--no-scale", "--phase2-end", "2018-01-31", "--variables", "vehicles", "--variables", "clouds"]
    done = spckit("report", "--study", study, "-p", "alpha=0.1", *flags, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    seen = text(tmp_path / "report.html")
    assert all(words in seen for words in ("Alpha 0.1 ", "Scale no ", "in 23 days", "vehicles, clouds"))


def test_errors_are_one_message_with_the_right_exit_code():
    done = spckit("report", "i94_traffic_hourly", "-p", "alhpa=0.1")
    assert (done.returncode, done.stderr) == (
        1,
        "Error: There is no parameter 'alhpa'. Did you mean 'alpha'?\n",
    )
    done = spckit("report", "i94_traffic_hourly", "--alhpa", "0.1")
    assert done.returncode == 2 and "alpha" in done.stderr


def test_import_leaves_out_the_heavy_libraries():
    heavy = {"skfda", "sklearn", "papermill", "ipywidgets", "matplotlib", "scipy.special", "scipy.linalg"}
    heavy.add("sqlalchemy")
    code = f"import sys, spckit.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

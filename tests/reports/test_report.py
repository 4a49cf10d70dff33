import pytest

import spckit as spc
from tests.reports.reading import assert_well_laid_out, text

AWKWARD = ["<script>alert(1)</script>", '#panic("x")', "$a_b$", "Πατησίων µg/m³"]


def test_users_text_prints_literally_and_nothing_vanishes(tmp_path):
    table = spc.simulate.profiles(300, n_points=20).data.to_long()
    table.columns = ["id", "t", *AWKWARD]
    for index, name in enumerate(AWKWARD):
        table.loc[(table["id"] >= 100) & (table["id"] % 4 == index), name] += 100
    table = table[(table["id"] != 150) | (table["t"] == 0)]
    files = [tmp_path / "a {b}" / "r.html", tmp_path / "r.pdf"]
    assert (
        spc.report(table, output=files, id="id", t="t", phase1_end=99, title=" ".join(AWKWARD), details=1)
        == files
    )
    for file in files:
        seen = text(file)
        assert " ".join(AWKWARD) in seen and "has only 1 reading" in seen
        assert all(f"{name} higher than usual" in seen for name in AWKWARD)
        assert seen.count("Unusual") == 199 + 1
    assert_well_laid_out(files[1])
    assert text(files[1]).count("Times the limit") > 3  # the header again on each page of the table
    assert "<script" not in files[0].read_text(encoding="utf-8").partition("</main>")[0]


def test_a_failed_run_leaves_the_earlier_report(tmp_path):
    earlier = tmp_path / "r.pdf"
    earlier.write_bytes(b"earlier")
    with pytest.raises(spc.DataError, match=r"^There is no column 'vehicels'. Did you mean 'vehicles'\?$"):
        spc.report("i94_traffic_hourly", output=earlier, variables="vehicels", phase1_end="2017")
    assert earlier.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [earlier]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alhpa": 0.1}, "Did you mean 'alpha'"),
        ({"output": "r.doc"}, "must end in"),
        ({"data": "no.csv"}, "no file"),
    ],
)
def test_mistakes_fail_before_a_kernel_starts(monkeypatch, settings, message):
    monkeypatch.setattr(
        "spckit.reports.rendering.run_notebook", lambda *_, **__: pytest.fail("a kernel started")
    )
    with pytest.raises(spc.DataError, match=message):
        spc.report(**{"data": "i94_traffic_hourly", "phase1_end": "2017", **settings})

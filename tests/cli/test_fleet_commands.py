import re

import nbformat
import pandas as pd
import pytest

import spckit as spc
from spckit.cli.template import template
from tests.cli.running import spckit
from tests.reports.reading import text


def test_a_fleet_from_an_edited_template_with_a_failing_group(tmp_path):
    mine = tmp_path / "my.ipynb"
    template(mine)
    notebook = nbformat.read(mine, 4)
    notebook.cells[3:] = [nbformat.v4.new_markdown_cell("Ask the shift lead.")]
    nbformat.write(notebook, mine)
    with pytest.raises(spc.DataError, match="exists already"):
        template(mine)

    calm = spc.simulate.profiles(80, n_points=12).data.to_long()
    upset = calm.copy()
    upset.loc[upset["id"] >= 60, upset.columns[2]] += 100
    lines = [
        calm.assign(line="calm"),
        calm[calm["id"] < 9].assign(line="new"),
        upset.assign(line="../Up $1$"),
    ]
    pd.concat(lines).to_csv(tmp_path / "plant.csv", index=False)
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "new.html").write_text("earlier")

    flags = (
        "--id id --t t --phase1-count 60 --each line -o out --format html,pdf --jobs 2 --template my.ipynb"
    )
    run = spckit("report", "plant.csv", *flags.split(), cwd=tmp_path)
    assert run.returncode == 1 and "Wrote 2 reports" in run.stdout
    assert run.stderr.startswith("Error in new: ") and run.stderr.count("\n") == 1
    index = text(folder / "index.html")
    assert re.search(r"new Failed .* \.\./Up \$1\$ Attention 20 Needs attention.* calm ", index)
    assert run.stderr.removeprefix("Error in new: ").strip() in index
    links = re.findall(r'href="(.*?)"', (folder / "index.html").read_text(encoding="utf-8"))
    assert sorted([*links, "index.html", "index.pdf", "new.html"]) == sorted(
        file.name for file in folder.iterdir()
    )
    assert len(links) == 4 and (folder / "new.html").read_text() == "earlier"
    for link in links[:2]:
        seen = text(folder / link)
        assert "line ../Up $1$" in seen and seen.count("Ask the shift lead.") == 1
        assert "comments" not in seen and '"alarms"' not in seen

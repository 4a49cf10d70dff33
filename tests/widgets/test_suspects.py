import json
import tomllib

import spckit as spc
from tests.recurring import LIKE_HIGH_A, LIKE_LOW_B, readings


def test_the_explorer_reaches_and_explains_suspects():
    explorer = spc.explore(spc.ShewhartChart().fit(readings()[:400]), readings()[400:450])
    assert explorer.selected == LIKE_LOW_B
    assert "Suspect" in explorer._reason.value
    stops = json.loads(explorer._overview._figure)["layout"]["meta"]["suspects"]
    assert stops == [LIKE_HIGH_A - 400, LIKE_LOW_B - 400]


def explored(table, folder):
    table.to_csv(folder / "plant.csv", index=False)
    studio = spc.studio(folder / "plant.csv")
    studio._form.method.value = "shewhart"
    studio._state.enter({"phase1_count": 400, "phase1_end": None})
    studio._button.click()
    return studio


def downloaded(studio):
    return tomllib.loads(studio._downloads.make(".toml")[1].decode())


def test_one_click_says_that_they_were_faults_and_another_undoes_it(tmp_path):
    studio = explored(readings(), tmp_path)
    studio.explorer.sliders["alpha"].value = "0.1%"
    assert len(studio.explorer.result.suspects) == 2
    assert studio._faults.button.description == "These were faults"

    studio._faults.button.click()
    field = studio._form.fields["remove_outliers"]
    assert field.input.value is True
    assert field in studio._form._reference.children
    assert downloaded(studio)["remove_outliers"] is True
    assert downloaded(studio)["alpha"] == 0.001
    assert studio.explorer.result.suspects.empty
    assert studio.explorer.result.table["alarm"].iloc[LIKE_HIGH_A - 400]

    assert studio._faults.button.description == "Undo"
    studio._faults.button.click()
    assert "remove_outliers" not in downloaded(studio)
    assert len(studio.explorer.result.suspects) == 2


def test_nothing_is_asked_without_recurring_outliers(tmp_path):
    table = readings()
    studio = explored(table.mask(table.abs() > 5, 0), tmp_path)
    assert studio.explorer is not None
    assert not studio._faults.children

import json
import re

import ipywidgets
import numpy as np
import pytest

import spckit as spc
from spckit.display.views import Line, Points
from spckit.simulate.hunts import HUNTS
from spckit.widgets.picture import Picture


def strings(value, key=""):
    """What Plotly writes of a figure: titles, ticks, legends and tooltips."""
    if isinstance(value, dict):
        return [text for name, item in value.items() for text in strings(item, name)]
    if isinstance(value, list):
        return [text for item in value for text in strings(item, key)]
    written = isinstance(value, str) and key.endswith(("text", "name", "title", "template"))
    return [re.sub(r"<[^>]*>|%{[^}]*}", " ", value)] if written else []


def visible(widget):
    """All the text of a widget, tooltips too, but for the menus of choices."""
    if isinstance(widget, ipywidgets.Box):
        return " ".join(map(visible, widget.children))
    if isinstance(widget, Picture):
        return " ".join(strings(json.loads(widget._figure or "{}")))
    return widget.value if isinstance(widget, ipywidgets.HTML) else ""


def times(words, text):
    return len(re.findall(rf"(?<![\w-]){re.escape(words)}(?![\w-])", text))


@pytest.mark.parametrize("family", HUNTS)
def test_the_diagnosis_waits_for_the_answers(family):
    widget = spc.fault_hunt(family, name="A Student")
    hunt, account = widget._hunt, widget._account
    alarms = account.found.alarmed
    assert alarms[hunt.start :].mean() > 0.25 and alarms[: hunt.start].mean() < 0.2
    assert not any(times(kind, widget._repr_mimebundle_()["text/plain"]) for kind in hunt.kind.choices)
    widget._reveal.click()  # with no answers
    opening, faulty = visible(widget._evidence), np.flatnonzero(alarms[hunt.start :]) + hunt.start
    for position in faulty[[0, len(faulty) // 2, -1]]:
        widget._overview.selected = int(position)
        seen = visible(widget)
        assert account.text(position) not in seen and "true fault" not in seen
        assert not any(times(kind, seen) for kind in hunt.kind.choices)
        below = visible(ipywidgets.Box(widget.children[2:]))
        mentions = {times(place, below) for place in hunt.where.choices}
        assert len(mentions) == 1 and mentions != {0}
        assert visible(widget._evidence) == opening  # only the numbers differ from a good observation's
        panels = widget._evidence.view.panels
        assert list(panels[0].names or [panel.title for panel in panels]) == list(hunt.where.choices)
        assert all(isinstance(layer, Line | Points) for panel in panels for layer in panel.layers)

    widget._overview.selected = hunt.start + 1
    widget._questions[0].value = hunt.where.truth
    widget._questions[1].value = next(kind for kind in hunt.kind.choices if kind != hunt.kind.truth)
    widget._reveal.click()
    assert re.findall("[✓✗]", widget._verdict.value) == ["✓", "✓", "✗"] and widget._reveal.disabled
    assert "2 of 3 right" in widget._verdict.value
    explorer = widget.children[-1]
    assert times(hunt.kind.truth, visible(widget)) and "of the fault" in visible(explorer)
    assert explorer._reason.value and not explorer.error and "shift" not in explorer.sliders

    widget._overview.window = [5.0, 9.0]
    widget._again.click()
    assert widget._overview.window is None
    assert widget._hunt is not hunt and explorer not in widget.children
    assert not widget._verdict.value and not widget._reveal.disabled


@pytest.mark.parametrize("family", ["pca", "streams"])
def test_the_evidence_is_enough_to_place_the_fault(family):
    hunt = HUNTS[family](np.random.default_rng(0))
    away = []
    for panel in hunt.evidence(hunt.start):
        grey, chosen = (layer.y for layer in panel.layers)
        away.append(np.abs(chosen - grey.mean(axis=0)) / grey.std(axis=0))
    farthest = np.argmax(away[0] if family == "streams" else np.max(away, axis=1))
    assert hunt.where.choices[farthest] == hunt.where.truth


def test_the_tolerance_is_the_one_stated_and_the_total_runs_on():
    widget = spc.fault_hunt("streams", name="A Student")
    for miss, total in [(3, "3 of 3 right."), (4, "2 of 3 right. In 2 hunts, 5 of 6.")]:
        assert "within 3 subgroups of the truth" in visible(widget)
        hunt = widget._hunt
        widget._overview.selected = hunt.start - miss
        widget._questions[0].value = hunt.where.truth
        widget._questions[1].value = hunt.kind.truth
        widget._reveal.click()
        assert total in widget._verdict.value and f"{miss} subgroups off" in widget._verdict.value
        widget._again.click()

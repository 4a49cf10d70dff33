import pytest

import spckit as spc
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import Panel, Points, View, Words
from spckit.widgets.toy import toy


@toy(point=Handle((1.0, 2.0)), times=Knob("times", [1, 2, 3], 1))
def scaled(name, *, point, times):
    x, y = point
    layers = [Points([x], [y], style="chosen"), Words([x], [y], [name])]
    panel = Panel("Plane", layers, frame=(-4, 4, -4, 4), square=True)
    return Scene(View([panel]), f"{name} is at {times * x:.1f}, {times * y:.1f}", {"x": times * x})


def test_a_toy_follows_its_knobs_and_has_a_still_picture():
    widget = scaled("<b>")
    assert widget.at(times=3).facts["x"] == 3 and widget.scene.facts["x"] == 1
    widget.children[0].children[0].value = 2
    assert widget.scene.caption == "<b> is at 2.0, 4.0"
    still = widget._repr_mimebundle_()
    assert "image/png" in still and "<b> is at 2.0" in still["text/plain"]
    with pytest.raises(spc.DataError, match="Did you mean 'times'"):
        widget.at(time=2)

"""Pictures for the lesson on autoencoders."""

from itertools import pairwise, product

import numpy as np
import pandas as pd

from spckit.charts.multivariate.autoencoder import AutoencoderChart
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, View, Words
from spckit.widgets.toy import Toy, toy


def alone_and_together(train: pd.DataFrame, faulty: pd.DataFrame) -> Scene:
    """The kitchen's readings within their own three-sigma limits, and against the living room's."""
    kitchen = train["kitchen"]
    wrong = faulty["kitchen"]
    low, high = kitchen.mean() + 3 * kitchen.std() * np.array([-1, 1])
    alone: list[Layer] = [
        Line(kitchen.index.to_numpy(), kitchen, "Phase I", "reference"),
        Line(wrong.index.to_numpy(), wrong, "faulty"),
        Line([], [low, high], "limits", "limit"),
    ]
    together: list[Layer] = [
        Points(train["living_room"], kitchen, "Phase I", "reference"),
        Points(faulty["living_room"], wrong, "faulty"),
    ]
    panels = [
        Panel("The kitchen alone", alone, ylabel="kitchen, °C"),
        Panel("Against the living room", together, "living room, °C", "kitchen, °C"),
    ]
    caught = int((~wrong.between(low, high)).sum())
    caption = f"{caught} of the {len(wrong)} faulty readings are beyond the kitchen's own limits."
    return Scene(View(panels, columns=2), caption, {"caught": caught})


def _fan_panel(title: str, fan: pd.DataFrame, track: pd.DataFrame, more: list[Layer]) -> Panel:
    layers: list[Layer] = [
        Points(fan["speed"][::15], fan["power"][::15], "Phase I", "reference"),
        Line(track["speed"], track["power"], "all that it can rebuild"),
    ]
    return Panel(title, [*layers, *more], "speed", "power", frame=(-0.1, 1.35, -0.3, 1.8))


def _track(chart: AutoencoderChart, fan: pd.DataFrame) -> pd.DataFrame:
    """The rebuilt rows of Phase I, in the order of their codes."""
    order = np.argsort(chart.encode(fan).to_numpy()[:, 0])
    return chart.reconstruct(fan).iloc[order[::10]]


def _judged(
    chart: AutoencoderChart, fan: pd.DataFrame, track: pd.DataFrame, title: str, row: pd.DataFrame
) -> Scene:
    found = chart.monitor(row).table.iloc[0]
    rebuilt = chart.reconstruct(row)
    both = pd.concat([row, rebuilt])
    marks: list[Layer] = [
        Line(both["speed"], both["power"], style="limit"),
        Points(rebuilt["speed"], rebuilt["power"], "rebuilt", "chosen"),
        Points(row["speed"], row["power"], "new row", "alarm" if found["alarm"] else "pattern"),
    ]
    caption = (
        f"The squared miss, SPE, is {found['spe']:.3f}, and its limit {found['spe_ucl']:.3f}. "
        f"{'The chart alarms' if found['alarm'] else 'No alarm'}."
    )
    return Scene(View([_fan_panel(title, fan, track, marks)]), caption, found.to_dict())


def straight_line(chart: AutoencoderChart, fan: pd.DataFrame, row: pd.DataFrame) -> Scene:
    """A row off the fan's curve that PCA rebuilds well."""
    return _judged(chart, fan, _track(chart, fan), "A fan, and the line that PCA fits to it", row)


def rebuilding(charts: dict[str, AutoencoderChart], fan: pd.DataFrame) -> Toy:
    """A row to drag, and what each chart rebuilds it as. It opens on the last chart."""
    tracks = {name: _track(chart, fan) for name, chart in charts.items()}

    def draw(*, point: tuple[float, float], model: str) -> Scene:
        row = pd.DataFrame([point], columns=["speed", "power"])
        return _judged(charts[model], fan, tracks[model], f"Squeezed and rebuilt: {model}", row)

    return toy(point=Handle((0.55, 0.3)), model=Knob("model", list(charts), list(charts)[-1]))(draw)()


def hourglass() -> Scene:
    """The layers of a small autoencoder."""
    sizes = {"row": 2, "encoder": 5, "code": 1, "decoder": 5, "rebuilt row": 2}
    heights = [np.arange(size) - (size - 1) / 2 for size in sizes.values()]
    links = [
        Line([n, n + 1], np.array(list(product(*pair))), style="reference")
        for n, pair in enumerate(pairwise(heights))
    ]
    units = Points(np.repeat(range(5), list(sizes.values())), np.concatenate(heights), style="chosen")
    layers: list[Layer] = [
        *links,
        units,
        Words([1, 3], [2.3, 2.3], ["encoder: extra layer", "decoder: extra layer"]),
    ]
    return Scene(
        View([Panel("An autoencoder", layers, names=list(sizes), frame=(-0.4, 4.4, -2.5, 3), diagram=True)]),
        "Each dot is a neuron and each line a weight. All that reaches the right has passed through the code.",
    )

"""Pictures for the lesson on operating states and adaptation."""

import numpy as np
import pandas as pd

from spckit.core.result import Result
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import Band, Bars, Layer, Line, Panel, Points, Spans, View, Words
from spckit.lessons.clouds import ellipse, squared_distance
from spckit.widgets.toy import Toy, toy

_T2_LIMIT = -2 * np.log(0.001)  # of two normal variables, passed once in 1,000
_POOLED = "all together"
_LEARNT = 200
_EVERY = 50
_ROWS = 1500


def sensors(rows: pd.DataFrame, faulty: pd.Series) -> Scene:
    """The state and the three sensors in time, with the time of the fault shaded."""
    time = rows.index.to_numpy()
    during = rows.index[faulty[rows.index]].to_numpy()
    span = Spans(during[:1], during[-1:], "after the fault began")
    lines = [Line(time, rows[name], name, "series") for name in "xyz"]
    panels = [Panel("State", [Line(time, rows["state"])]), Panel("Sensors", [span, *lines])]
    return Scene(
        View(panels, stacked=True), "Each change of state moves the sensors more than the fault does."
    )


def spe_charts(results: dict[str, Result], faulty: pd.Series | None = None) -> Scene:
    """For each result, SPE or T² as a multiple of its limit: whichever is larger, since either can alarm."""
    panels = []
    sentences = []
    for title, result in results.items():
        table = result.table
        time = table.index.to_numpy()
        ratio = np.fmax(table["spe"] / table["spe_ucl"], table["t2"] / table["t2_ucl"]).to_numpy()
        alarm = table["alarm"].to_numpy(dtype=bool, na_value=False)
        during = time[:0] if faulty is None else time[faulty[table.index]]
        layers: list[Layer] = [Spans(during[:1], during[-1:], "after the fault began")] if len(during) else []
        layers += [Line(time, ratio), Line([], [1], "limit", "limit")]
        suspect = table["suspect"].to_numpy(dtype=bool, na_value=False)
        layers += [Points(time[suspect], ratio[suspect], "suspect", "suspect")] if suspect.any() else []
        layers += [Points(time[alarm], ratio[alarm], "alarm", "alarm")]
        panels.append(Panel(title, layers, ylabel="T² or SPE ÷ limit", log=bool(np.nanmax(ratio) > 100)))
        suspects = f", and {suspect.sum():,} are suspect" if suspect.any() else ""
        sentences.append(f"{title}: {alarm.sum():,} rows alarm{suspects}.")
    return Scene(View(panels), " ".join(sentences))


def states(history: pd.DataFrame) -> Toy:
    """One point among the states' clouds of x and y, judged by each state's model and by one of them all."""
    clouds = {f"state {state}": rows[["x", "y"]].to_numpy() for state, rows in history.groupby("state")}
    tips = np.array([cloud[cloud[:, 0].argmax()] for cloud in clouds.values()])
    names = Words(tips[:, 0] + 0.3, tips[:, 1], list(clouds))
    shown = {name: cloud[::7] for name, cloud in clouds.items()}
    shown[_POOLED] = every = np.vstack(list(shown.values()))
    clouds[_POOLED] = history[["x", "y"]].to_numpy()
    models = {name: (cloud.mean(axis=0), np.cov(cloud.T)) for name, cloud in clouds.items()}

    def draw(*, point: tuple[float, float], model: str) -> Scene:
        far = {name: float(squared_distance(point - mean, cov)) for name, (mean, cov) in models.items()}
        own = shown[model]
        plane: list[Layer] = [
            Points(every[:, 0], every[:, 1], style="reference"),
            Points(own[:, 0], own[:, 1]),
            ellipse(*models[model], _T2_LIMIT, f"limit: {model}"),
            names,
            Points([point[0]], [point[1]], "new row", "alarm" if far[model] > _T2_LIMIT else "pattern"),
        ]
        bars = Bars(list(far), np.sqrt(list(far.values())), np.full(len(far), np.sqrt(_T2_LIMIT)))
        panels = [
            Panel("Three states, three clouds", plane, "x", "y", frame=(-2, 5, -3.8, 2.5)),
            Panel("The new row's distance, by each model", [bars], "standard deviations (the root of T²)"),
        ]
        normal = [name for name, t2 in far.items() if t2 <= _T2_LIMIT]
        caption = (
            f"By the model of {model}, T² is {far[model]:,.1f} and its limit {_T2_LIMIT:.1f}. "
            f"Models that find this row normal: {', '.join(normal) or 'none'}."
        )
        return Scene(View(panels), caption, {"normal": normal, "t2": far})

    return toy(point=Handle((1.3, -2.1)), model=Knob("model", list(clouds), "state 2"))(draw)()


def jump(sensor: pd.Series) -> Scene:
    """Each reading against the one a minute before, and a pair of ordinary readings that never follow each other."""
    before = sensor.shift(freq="1min").reindex(sensor.index)
    low, high = sensor.quantile([0.2, 0.8])
    layers: list[Layer] = [Points(before, sensor, "Phase I"), Points([low], [high], "a jump", "alarm")]
    return Scene(
        View([Panel(f"Sensor {sensor.name}, now and a minute ago", layers, "a minute ago", "now")]),
        f"Both {low:.1f} and {high:.1f} are ordinary readings. One straight after the other is not.",
        {"jump": high - low, "largest": (sensor - before).abs().max()},
    )


@toy(
    change=Knob("change", ("slow drift", "fast drift", "step"), "slow drift"),
    model=Knob("model", ("frozen", "adapting"), "adapting"),
)
def following(*, change: str, model: str) -> Scene:
    """Three-sigma limits on one simulated sensor, worked out again and again from the readings within them."""
    rows = np.arange(_ROWS)
    since = np.maximum(rows - 400, 0)
    added = {"slow drift": since / 400, "fast drift": since / 40, "step": 7.0 * (since > 0)}[change]
    x = np.random.default_rng(0).normal(size=_ROWS) + added
    centre = np.full(_ROWS, np.nan)
    width = np.full(_ROWS, np.nan)
    learnt = rows < _LEARNT
    for start in range(_LEARNT, _ROWS, _EVERY):
        block = slice(start, start + _EVERY)
        centre[block] = x[learnt].mean()
        width[block] = 3 * x[learnt].std()
        learnt[block] = (np.abs(x[block] - centre[block]) <= width[block]) & (model == "adapting")
    beyond = np.abs(x - centre) > width
    new = slice(_LEARNT, None)
    layers: list[Layer] = [
        Band(rows[new], (centre - width)[new], (centre + width)[new], "within the limits"),
        Points(rows, x, style="reference"),
        Points(rows[beyond], x[beyond], "beyond them", "alarm"),
    ]
    share = beyond[-200:].mean()
    caption = f"The change begins at row 400. Of the last 200 readings, {share:.0%} are beyond the limits."
    return Scene(
        View([Panel(f"A {change}, and {model} limits", layers, "row", "reading")]), caption, {"share": share}
    )

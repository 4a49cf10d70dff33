"""A figure that draws Views as still pictures."""

import io
import math
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from spckit.display.still.axes import LEGEND_ROW, draw_panel, legend_shape, new_axes
from spckit.display.still.style import house_style
from spckit.display.views import View

# Inches. A fixed layout costs nothing to work out, and the picture does not jump as a slider moves.
_WIDTH, _LEFT, _RIGHT, _TITLE, _FOOT, _BAR = 7.2, 0.68, 0.14, 0.3, 0.45, 0.22


class NotebookFigure(Figure):
    """A figure that pyplot does not hold on to, and that a notebook shows whatever the backend."""

    # Ticks and their labels are made only as the figure is measured or drawn, which may be long after `plot()`.
    @house_style()
    def draw(self, renderer: Any) -> None:
        super().draw(renderer)

    @house_style()
    def get_tightbbox(self, *args: Any, **options: Any) -> Any:
        return super().get_tightbbox(*args, **options)

    @house_style()  # `savefig` calls this with None, which stands for the user's layout
    def set_layout_engine(self, *args: Any, **options: Any) -> None:
        super().set_layout_engine(*args, **options)

    @house_style()
    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=self.dpi)
        return image.getvalue()


class Canvas:
    """A figure of the house width, as high as its View needs."""

    @house_style()
    def __init__(self, dpi: int = 110) -> None:
        self.figure = NotebookFigure(dpi=dpi, facecolor="white")
        self.figure.set_layout_engine("none")
        self._agg = FigureCanvasAgg(self.figure)

    @house_style()
    def draw(self, view: View) -> Self:
        """Replace the picture."""
        inches = _WIDTH / view.columns - _LEFT - _RIGHT
        legend_rows = max((legend_shape(panel, inches)[0] for panel in view.panels), default=0)
        least = max((2.7 if panel.square else _BAR * panel.bars for panel in view.panels), default=0)
        grid = self._lay_out(view, _TITLE + LEGEND_ROW * legend_rows, least)
        for index, (axes, panel) in enumerate(zip(grid, view.panels, strict=True)):
            draw_panel(axes, panel, foot=not view.stacked or index >= len(view.panels) - view.columns)
        return self

    def _lay_out(self, view: View, head: float, least: float) -> list[Axes]:
        panels = len(view.panels)
        columns = view.columns
        stacked = view.stacked
        rows = math.ceil(panels / columns)
        body = {1: 2.3, 2: 1.25}.get(rows, 0.95) if stacked else 2.3 if panels == 1 else 1.55
        body, foot = max(body, least), 0.06 if stacked else _FOOT
        height = rows * (head + body + foot) + _FOOT - foot
        if rows and height < view.least_height:
            body += (view.least_height - height) / rows
            height = view.least_height
        self.figure.clear()
        self.figure.set_size_inches(_WIDTH, height)
        grid = []
        for index in range(panels):
            row, column = divmod(index, columns)
            left, bottom = (
                _WIDTH * column / columns + _LEFT,
                height - (row + 1) * (head + body) - row * foot,
            )
            box = left / _WIDTH, bottom / height, 1 / columns - (_LEFT + _RIGHT) / _WIDTH, body / height
            grid.append(new_axes(self.figure, box))
        return grid

    def png(self) -> bytes:
        """The picture as a PNG file."""
        self._agg.draw()
        image = io.BytesIO()
        Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB").save(
            image, "png", compress_level=1
        )
        return image.getvalue()

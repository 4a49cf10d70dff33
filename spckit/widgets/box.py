"""What a cell shows of a widget: the widget while its kernel runs, and a still picture everywhere else."""

import json
from collections.abc import Sequence
from typing import Any

import ipywidgets
from IPython.display import publish_display_data

from spckit.base.paths import asset
from spckit.display.markup import join
from spckit.display.views import View
from spckit.widgets.arrangement import still


class OuterBox(ipywidgets.VBox):
    """The outermost box of a widget. A subclass says what its still picture shows, if it has one."""

    def __init__(self, children: Sequence[ipywidgets.Widget] = (), **traits: Any) -> None:
        super().__init__(children, **traits)
        self.add_class("spckit-widget")

    def _still(self) -> tuple[list[View], str]:
        """The views of the still picture, and its caption."""
        return [], ""

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**options)
        views, caption = self._still()
        bundle["text/plain"] = caption or "Run this cell in JupyterLab to use it."
        if views:
            bundle["image/png"] = still(views)
        return bundle

    def _ipython_display_(self) -> None:
        """Three outputs in a fixed order, on which stand-in.js relies: the widget, that script, the caption.

        Exporters take the picture in the first. JupyterLab does not, even if the widget's kernel is long gone.
        """
        bundle = self._repr_mimebundle_()
        views, caption = self._still()
        alt = "; ".join(view.description for view in views)
        publish_display_data(bundle, {"image/png": {"alt": alt}} if views else {})

        script = asset("widgets", "stand-in.js").read_text(encoding="utf-8")
        # An exported page puts this inside a script element, which a "<" in the user's text could end.
        arguments = json.dumps({"png": bundle.get("image/png"), "alt": alt}).replace("<", r"\u003c")
        call = f'if (typeof element === "object") spckitStandIn(element, {arguments});'
        publish_display_data({"application/javascript": script + call, "text/plain": ""})

        if views and caption:
            # Sanitisers drop `hidden`, so an exported page shows the caption without the script.
            words = f'<div class="caption spckit-caption" hidden>{join([caption])}</div>'
            publish_display_data({"text/html": words, "text/plain": ""})

"""The scripts and data that bring a report's charts to life, and the policy that lets only them run."""

import base64
import functools
import gzip
import hashlib

from spckit.base.paths import asset
from spckit.display.browser.figure import chart_script, plotly_script

# The script takes this away once the charts are live, so it shows even if the script cannot be parsed.
_STILL_NOTICE = (
    '<p class="caption live-only" id="live-notice">The charts are shown as still pictures. Live ones need '
    "JavaScript, and at least Chrome or Edge 105, Firefox 113 or Safari 16.4.</p>"
)


def scripts(data: str) -> tuple[str, str]:
    """The elements that show `data`, which is JSON, and their hashes for a Content-Security-Policy."""
    plotly, plotly_hash = packed_plotly()
    own = chart_script() + asset("reports", "templates", "live.js").read_text(encoding="utf-8")
    elements = [
        _STILL_NOTICE,
        f'<script type="application/gzip" id="live-data">{_packed(data)}</script>',
        f'<script type="application/gzip" id="live-plotly">{plotly}</script>',
        f'<script type="module">{own}</script>',
    ]
    return "\n".join(elements), f"{_hash(own)} {plotly_hash}"


@functools.cache
def packed_plotly() -> tuple[str, str]:
    """Plotly's script compressed, and the hash that the browser checks once it is unpacked."""
    source = plotly_script()
    return _packed(source), _hash(source)


def _packed(text: str) -> str:
    """In base64, no text can close the element that holds it."""
    return base64.b64encode(gzip.compress(text.encode(errors="replace"), 6, mtime=0)).decode()


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"

"""Files to and from the browser."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from spckit.base.paths import asset

_STILL_THERE = "still there?"  # what asking.js sends while it waits; it needs no answer
_STYLE = "\n".join(
    asset("widgets", name).read_text(encoding="utf-8") for name in ("spckit.css", "studio.css")
)


def _script(name: str) -> str:
    return "\n".join(asset("widgets", part).read_text(encoding="utf-8") for part in ("asking.js", name))


def safe_name(name: str) -> str:
    """The last part of a name from the browser, fit to be a file's name on any system."""
    last = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    return last.encode(errors="replace")[-200:].decode(errors="ignore") or "data"


class Upload(anywidget.AnyWidget):
    """A place to drop a file. It comes in pieces, since Jupyter drops any message over 10 MB."""

    _esm = _script("upload.js")
    _css = _STYLE

    invitation = traitlets.Unicode("Upload a file, or drop it here").tag(sync=True)

    def __init__(self, on_file: Callable[[Path], None], largest: int, **traits: Any) -> None:
        super().__init__(**traits)
        self._on_file = on_file
        self._largest = largest
        self._folder = tempfile.TemporaryDirectory(prefix="spckit-")
        self.on_msg(self._on_message)

    def _on_message(self, _: object, message: Any, buffers: list[memoryview]) -> None:
        if message != _STILL_THERE:
            self._receive(message, bytes(buffers[0]) if buffers else b"")

    def _receive(self, piece: dict[str, Any], content: bytes) -> None:
        file = Path(self._folder.name, safe_name(piece["name"]))
        end = piece["start"] + len(content)
        if piece["size"] > self._largest:
            self.send({"problem": f"{file.name} is over the limit of {self._largest / 1e6:,.0f} MB."})
            return
        try:
            with file.open("ab" if piece["start"] else "wb") as stored:
                stored.write(content)
        except OSError as error:
            self.send({"problem": f"Cannot keep {file.name}: {error.strerror}."})
            return
        if end >= piece["size"]:
            self._on_file(file)
        self.send({"received": end})


class Download(anywidget.AnyWidget):
    """A button that saves what `make` returns: a name and the content, or None after a failure."""

    _esm = _script("download.js")

    label = traitlets.Unicode().tag(sync=True)

    def __init__(self, label: str, make: Callable[[], tuple[str, bytes] | None]) -> None:
        super().__init__(label=label)
        self._make = make
        self.on_msg(self._on_message)

    def _on_message(self, _: object, request: Any, __: object) -> None:
        if request != _STILL_THERE:
            name, content = self._make() or (None, b"")
            self.send({"view": request["view"], "name": name}, [content])

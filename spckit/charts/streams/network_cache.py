"""Networks trained on simulated data depend only on their recipe, so each is trained once and kept."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from spckit._version import __version__
from spckit.base.errors import DataError
from spckit.base.jobs import progress_bar
from spckit.core.network import Network
from spckit.io.files import write_atomically

_EDITION = 3  # raise it whenever the inputs or the training of a cached network change
_KEPT: dict[Path, Network] = {}


def cached_network(recipe: str, train: Callable[[], Network]) -> Network:
    """The network of this name: from memory, else from disk, else from `train`."""
    import platformdirs

    folder = Path(os.environ.get("SPCKIT_CACHE") or platformdirs.user_cache_dir("spckit"))
    path = folder / f"{recipe}-{__version__}-{_EDITION}.npz"
    if path not in _KEPT:
        _KEPT[path] = _read(path) or _write(path, train())
    return _KEPT[path]


def _read(path: Path) -> Network | None:
    # A damaged archive fails in many ways, and training again mends them all.
    with contextlib.suppress(Exception), np.load(io.BytesIO(path.read_bytes())) as file:
        layers = range(file["layers"])
        return Network(
            file["centre"],
            file["gain"],
            [file[f"w{layer}"] for layer in layers],
            [file[f"b{layer}"] for layer in layers],
            file["activation"].item(),
            file["classifier"].item(),
            file["losses"],
        )
    return None


def _write(path: Path, network: Network) -> Network:
    arrays: dict[str, Any] = dict(vars(network), layers=len(network.weights))
    arrays |= {f"w{layer}": weights for layer, weights in enumerate(arrays.pop("weights"))}
    arrays |= {f"b{layer}": biases for layer, biases in enumerate(arrays.pop("biases"))}
    content = io.BytesIO()
    np.savez(content, **arrays)
    # A cache that cannot be written only costs another training.
    with contextlib.suppress(DataError):
        write_atomically(path, content.getvalue())
    return network


@contextlib.contextmanager
def training_bar(epochs: int) -> Iterator[Callable[[int, float], object]]:
    """A `progress` for `train_network`."""
    with progress_bar(epochs, "epoch", "Training a network, once") as bar:
        yield lambda epoch, loss: bar.update()
        bar.total = bar.n  # training may stop early, and is then complete

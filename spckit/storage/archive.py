"""The file of a saved chart: a zip archive of one JSON document and numpy arrays. See docs/service-rules.md."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from spckit._version import __version__
from spckit.base.errors import DataError
from spckit.core.chart import Chart
from spckit.io.files import write_atomically
from spckit.storage import format1, format2, records
from spckit.storage.encoding import Decoder, Encoder

# The tags and their fields are the format. To change one, raise this number and add a migration to `_MAKERS`.
FORMAT = 3
_MAKERS = {1: format1.make, 2: format2.make, 3: lambda entry, fields: records.make(entry["tag"], fields)}
_LARGEST = 16 * 2**30


def write(chart: Chart, path: str | os.PathLike[str]) -> None:
    """Save a chart; a failure leaves an earlier file as it was."""
    write_atomically(Path(path), pack(chart, "chart", about=repr(chart)))


def pack(value: Any, kind: str, **notes: str) -> bytes:
    """The archive of a chart, or of another `kind` of value made of the same parts."""
    encode, content = Encoder(records.describe), io.BytesIO()
    document = {"format": f"spckit {kind}", "version": FORMAT, "spckit": __version__, **notes}
    document |= {kind: encode(value), "objects": encode.objects, "arrays": len(encode.arrays)}
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{kind}.json", json.dumps(document, allow_nan=False))
        for place, array in enumerate(encode.arrays):
            # Bytes are archives themselves, and to compress them again would only take time.
            archive.compression = zipfile.ZIP_STORED if array.dtype == np.uint8 else zipfile.ZIP_DEFLATED
            with archive.open(f"arrays/{place}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def unpack(source: str | os.PathLike[str] | bytes, kind: str) -> Any:
    """What `pack` packed, from its file or its bytes. Damage can raise almost anything."""
    with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST:
            raise DataError("it would take over 16 GB of memory.")
        document = json.loads(archive.read(f"{kind}.json"))
        if document["format"] != f"spckit {kind}":
            raise ValueError
        if document["version"] > FORMAT:
            raise DataError(f"it was saved by a newer spckit ({document['spckit']}). Upgrade spckit.")
        members = (io.BytesIO(archive.read(f"arrays/{place}.npy")) for place in range(document["arrays"]))
        arrays = [np.load(member, allow_pickle=False) for member in members]
    return Decoder(document["objects"], arrays, _MAKERS[document["version"]])(document[kind])


def origin(chart: Chart) -> Path | None:
    """The file that a chart was loaded from; None if it was not, or has been fitted again since."""
    return vars(chart).get("_origin")


def load(path: str | os.PathLike[str]) -> Chart:
    """A chart as `save` left it.

    Args:
        path: The saved chart's file.

    Returns:
        The fitted chart, ready to monitor.
    """
    if not Path(path).is_file():
        raise DataError(f"There is no saved chart {path}. Check the name and the folder.")
    try:
        chart = unpack(path, "chart")
        if not isinstance(chart, Chart):
            raise DataError("it holds no chart.")
        chart.monitor(chart.train_[:1])  # parts that do not fit together show now, and not in service
        vars(chart)["_origin"] = Path(path).resolve()
        return chart
    except DataError as error:
        raise DataError(f"Cannot load {path}: {error}") from None
    except PermissionError as error:
        raise DataError(f"Cannot load {path}: {error.strerror}.") from error
    except Exception as error:  # damage can surface as almost anything
        raise DataError(
            f"Cannot load {path}: it is damaged, or not a saved chart. Restore it, or fit again."
        ) from error

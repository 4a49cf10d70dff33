"""Tables from MATLAB's .mat files."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.io.content import check_size
from spckit.io.record import Notes, Options
from spckit.io.sheets import choose

_NAMES_OF_COLUMNS = re.compile("var|col|head|tag|sensor|channel|feature|signal", re.IGNORECASE)
_COMPRESSED = 15

Fields = dict[str, Any]  # of a struct, or the variables of the file


@dataclass(frozen=True)
class _Block:
    """An array of more than two dimensions."""

    values: np.ndarray

    @property
    def size(self) -> str:
        return " × ".join(map(str, self.values.shape))


def is_matlab(content: bytes) -> bool:
    """Whether the heading ends with the version and byte order of a .mat file."""
    return content[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def read_matlab(content: bytes, options: Options, notes: Notes) -> pd.DataFrame:
    """One object: a matrix, a cell array of matrices, or a struct of such cell arrays or of vectors."""
    from scipy.io import loadmat

    if 2 in content[124:126]:
        raise DataError("It is in MATLAB's format 7.3. Save it again there, with save(name, '-v7').")
    _check_unpacked_size(content)
    variables = {n: _plain(item) for n, item in loadmat(io.BytesIO(content)).items() if n[0] != "_"}
    # Blocks come last, so that they do not move the others' positions.
    found = sorted(_objects(variables), key=lambda entry: isinstance(entry[1], _Block))
    objects = {name: (item, beside) for name, item, beside in found}
    if not objects:
        raise DataError(
            "It holds no matrix of numbers, nor a cell array of them. Export it as CSV, with writetable."
        )
    if options.sheet is None:
        _check_default({name: item for name, item, _ in found}, notes)
    notes.facts["object"] = name = choose(list(objects), options.sheet or 0, "object")
    item, beside = objects[name]
    own = name.rpartition(".")[2]
    if isinstance(item, _Block):
        batches = _batches_of(item, name, options, notes)
        return _long_table({own: batches}, beside, Options(), notes).drop(columns="set")
    if isinstance(item, np.ndarray):
        if 1 in item.shape:
            return pd.DataFrame({own: item.ravel()})
        matrix = item.T if options.transpose else item
        return pd.DataFrame(matrix, columns=_column_names(matrix.shape[1], _texts(beside), notes))
    if isinstance(item, tuple):
        return _long_table({own: item}, beside, options, notes).drop(columns="set")
    if sets := {field: cells for field, cells in item.items() if _are_batches(cells)}:
        return _long_table(sets, item, options, notes)
    return pd.DataFrame(_vectors(item))


def _check_default(objects: Fields, notes: Notes) -> None:
    """Refuse to take the first object if another is as likely to be meant, and name the blocks passed over."""
    first, *others = objects
    blocks = [name for name in others if isinstance(objects[name], _Block)]
    outermost = [name for name in objects if name.rpartition(".")[0] not in objects]
    is_vector = isinstance(objects[first], np.ndarray) and 1 in objects[first].shape
    is_table = not (is_vector or isinstance(objects[first], _Block))
    rivals = [name for name in outermost if not (is_table and name in blocks)]
    if rivals[1:]:
        raise DataError(f"It holds {listing(outermost)}. Choose one with the option sheet.")
    if blocks:
        unread = listing(f"{name} ({objects[name].size})" for name in blocks)
        notes.doubts.append((None, f"{first} was read, and not {unread}. To choose, give the option sheet."))


def _batches_of(block: _Block, name: str, options: Options, notes: Notes) -> tuple[np.ndarray, ...]:
    """One matrix a batch. The order of the dimensions is fixed, so that a later file is read in the same way."""
    if block.values.ndim > 3:
        raise DataError(f"{name} is {block.size}. Save it with three dimensions: batch, time and variable.")
    order = "time × variable × batch" if options.transpose else "batch × time × variable"
    notes.facts["dimensions"] = f"{block.size}, as {order}"
    if not options.transpose:
        doubt = (
            f"{name} is {block.size}, and was read as {order}. If it is time × variable × batch, give the "
            "option transpose; for another order, save it again after MATLAB's permute."
        )
        notes.doubts.append((None, doubt))
    return tuple(np.moveaxis(block.values, 2, 0) if options.transpose else block.values)


def _check_unpacked_size(content: bytes) -> None:
    at, size, order = 128, 0, "<" if content[126:128] == b"IM" else ">"
    while at + 8 <= len(content):
        kind, length = struct.unpack_from(f"{order}II", content, at)
        start, at = at + 8, at + 8 + length
        stream = zlib.decompressobj()
        for piece in range(start, min(at, len(content)), 1 << 16) if kind == _COMPRESSED else []:
            check_size(size := size + len(stream.decompress(content[piece : min(piece + (1 << 16), at)])))


def _plain(item: Any) -> Any:
    """A struct as a dict, texts as a list, other cells as a tuple, a real matrix as it is; else None."""
    if type(item) is not np.ndarray:
        return None
    if item.dtype.names:
        return {n: _plain(item[n].item()) for n in item.dtype.names} if item.size == 1 else None
    if item.dtype.kind == "U":
        return [str(text).strip() for text in item.ravel()] or [""]
    if item.dtype.kind == "O":
        cells = tuple(_plain(cell) for cell in item.ravel(order="F"))
        texts = all(isinstance(cell, list) and len(cell) == 1 for cell in cells)
        return [cell[0] for cell in cells] if texts else cells
    if item.dtype.kind not in "biuf" or item.ndim < 2:
        return None
    # MATLAB stores whole doubles in the smallest type that holds them, and in either byte order.
    numbers = item.astype(float if item.dtype.kind == "f" or item.dtype == np.uint64 else np.int64)
    if numbers.ndim == 2:
        return numbers
    return _Block(numbers) if numbers.size else None


def _objects(fields: Fields, prefix: str = "") -> Iterator[tuple[str, Any, Fields]]:
    """All that can be a table, each with its dotted name and the fields beside it."""
    for name, item in fields.items():
        if isinstance(item, dict):
            if any(map(_are_batches, item.values())) or _vectors(item):
                yield prefix + name, item, fields
            yield from _objects(item, f"{prefix}{name}.")
        elif (
            _are_batches(item) or isinstance(item, _Block) or (isinstance(item, np.ndarray) and item.size > 1)
        ):
            yield prefix + name, item, fields


def _are_batches(item: Any) -> bool:
    matrices = isinstance(item, tuple) and all(isinstance(cell, np.ndarray) for cell in item)
    return matrices and any(cell.size > 1 for cell in item)


def _texts(fields: Fields) -> dict[str, list[str]]:
    return {name: item for name, item in fields.items() if isinstance(item, list)}


def _vectors(fields: Fields) -> Fields:
    """A struct's fields as columns, if its numbers are all in vectors of one length."""
    arrays = [item for item in fields.values() if isinstance(item, np.ndarray) and item.size > 1]
    if not arrays or any(1 not in item.shape or item.size != arrays[0].size for item in arrays):
        return {}
    columns = {name: np.ravel(item) for name, item in fields.items() if isinstance(item, np.ndarray | list)}
    return {name: cells for name, cells in columns.items() if len(cells) == arrays[0].size}


def _column_names(width: int, texts: dict[str, list[str]], notes: Notes) -> list[str]:
    """The list of texts that has one for each column, which is taken out of `texts`."""
    fitting = [name for name in texts if len(texts[name]) == width]
    # One text is as likely a title as the name of a lone column.
    fitting = [name for name in fitting if _NAMES_OF_COLUMNS.search(name)] or (fitting if width > 1 else [])
    if len(fitting) == 1:
        notes.facts["column names"] = fitting[0]
        return [name or f"c{n}" for n, name in enumerate(texts.pop(fitting[0]))]
    if fitting:
        notes.doubts.append(
            (None, f"{listing(fitting)} could each name the columns, so they are called c0, c1, ...")
        )
    return [f"c{n}" for n in range(width)]


def _long_table(sets: Fields, beside: Fields, options: Options, notes: Notes) -> pd.DataFrame:
    """One row a reading: the set, the batch, and the variables."""
    owners = [name for name, cells in sets.items() for _ in cells]
    matrices = [cell.T if options.transpose else cell for cells in sets.values() for cell in cells]
    if all(len(matrix) <= 1 for matrix in matrices):  # row vectors: one variable
        matrices = [matrix.T for matrix in matrices]
    widths = sorted({matrix.shape[1] for matrix in matrices if matrix.size})
    if widths[1:]:
        raise DataError(
            f"The matrices in {listing(sets)} have {listing(widths)} columns. If each row is a variable, "
            "give the option transpose; to read one cell array, give the option sheet."
        )
    texts = _texts(beside)
    named = {name: _named_after(name, len(cells), texts) for name, cells in sets.items()}
    columns = _column_names(widths[0], texts, notes)
    batches = _batch_names(sets, named, texts)
    lengths = [len(matrix) if matrix.size else 0 for matrix in matrices]
    if empty := [batch for batch, length in zip(batches, lengths, strict=True) if not length]:
        notes.doubts.append((None, f"Empty batches were left out: {listing(empty)}."))
    about = pd.DataFrame({"set": np.repeat(owners, lengths), "batch": np.repeat(batches, lengths)})
    values = pd.DataFrame(np.vstack([matrix for matrix in matrices if matrix.size]), columns=columns)
    return pd.concat([about, values], axis=1)


def _named_after(name: str, size: int, texts: dict[str, list[str]]) -> list[str] | None:
    """The texts whose field starts as a set's does, such as calib_names, which are taken out of `texts`."""
    shared = {f: _shared_start(f, name) for f in texts if len(texts[f]) == size}
    alike = [
        f for f in shared if shared[f] >= min(3, len(name)) and not _NAMES_OF_COLUMNS.search(f, shared[f])
    ]
    return texts.pop(max(alike, key=shared.__getitem__)) if alike else None


def _shared_start(one: str, other: str) -> int:
    return max(n for n in range(len(one) + 1) if other.lower().startswith(one[:n].lower()))


def _batch_names(sets: Fields, named: Fields, texts: dict[str, list[str]]) -> list[str]:
    """Names that differ for every batch, since two of one name would be taken as one."""
    pairs: list[tuple[str, str]] = []
    for name, cells in sets.items():
        fitting = [found for found in texts.values() if len(found) == len(cells) > 1]
        given = named[name] or (fitting[0] if len(fitting) == 1 else [])
        if len(set(given) - {""}) < len(cells):
            given = [str(len(pairs) + n + 1) for n in range(len(cells))]
        pairs += [(name, batch) for batch in given]
    distinct = len({batch for _, batch in pairs}) == len(pairs)
    return [batch if distinct else f"{name} {batch}" for name, batch in pairs]

"""The bytes of a file, unpacked within the size limit, and its text as UTF-8."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path
from typing import IO, Any

from spckit.base.errors import DataError, count, listing
from spckit.io.record import Notes

MOST_BYTES = 1_000_000_000
_PACKINGS: dict[bytes, tuple[str, Any]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "gb18030", "big5", "cp949"]


def check_size(size: int, verb: str = "expands to") -> None:
    """Refuse what is beyond the limit."""
    if size > MOST_BYTES:
        raise DataError(
            f"It {verb} more than {MOST_BYTES / 1e6:,.0f} MB, the limit. Export fewer columns or a shorter period."
        )


def unpacked(file: Path, notes: Notes) -> bytes:
    """The content, out of its compression. A spreadsheet stays the archive that it is."""
    check_size(file.stat().st_size, "holds")
    content = file.read_bytes()
    for magic, (name, opener) in _PACKINGS.items():
        if re.match(magic, content):
            notes.facts["compression"] = name
            content = _limited(opener(io.BytesIO(content)))
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
            if {"[Content_Types].xml", "content.xml"}.isdisjoint(names):
                if len(names) != 1:
                    raise DataError(f"The archive holds {listing(names)}. Unpack it and name one file.")
                notes.facts["compression"] = "zip"
                return _limited(archive.open(names[0]))
    return content


def _limited(stream: IO[bytes]) -> bytes:
    whole = io.BytesIO()
    with stream:
        while piece := stream.read(1 << 22):
            check_size(whole.tell() + len(piece))
            whole.write(piece)
    return whole.getvalue()


def as_utf8(content: bytes, encoding: str | None, notes: Notes) -> bytes:
    """The text in UTF-8, without a byte-order mark."""
    if not encoding and not content.isascii():
        content = _with_stray_bytes_mended(content, notes)
    encoding = encoding or _encoding(content, notes)
    notes.facts["encoding"] = encoding
    if encoding != "utf-8" or not content.isascii():
        try:
            content = _decoded(content, encoding).lstrip("\ufeff").encode()
        except (LookupError, UnicodeError):
            raise DataError(
                f"It is not text in {encoding!r}. Give another encoding, such as cp1252."
            ) from None
    # A logger that loses power leaves zeros at the end; DOS programs leave their end mark.
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:  # fixed-width exports pad text with zeros; after a digit they may hide a lost one
        content = re.sub(rb'(?<=[A-Za-z\x80-\xff])\0+(?=[,;\t|"\r\n])', b"", content)
    if re.search(rb"[\0-\x08]", content[:4096]):
        raise DataError("It is not text, a spreadsheet, Parquet, R or MATLAB data. Export it as CSV.")
    return content


def _with_stray_bytes_mended(content: bytes, notes: Notes) -> bytes:
    """UTF-8 in which an edit has left a few letters of a code page. Other content stays as it is."""
    if content.startswith(tuple(_MARKS)) or content[:400].count(0) > len(content[:400]) / 8:  # UTF-16
        return content
    with contextlib.suppress(UnicodeError):
        _decoded(content, "utf-8")
        return content
    sound = content.decode(errors="ignore")
    strays = len(content) - len(sound.encode())
    if len(sound) - len(sound.encode("ascii", "ignore")) < 4 * strays:
        return content
    text, stray = content.decode(errors="surrogateescape"), re.compile("[\udc80-\udcff]")
    line = stray.split(text, maxsplit=1)[0].count("\n") + 1
    doubt = f"The file is UTF-8 but for {count(strays, 'byte')}, from line {line}, read as cp1252."
    notes.doubts.append((None, f"{doubt} Check the text there."))
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text).encode()


def _decoded(content: bytes, encoding: str) -> str:
    # Incrementally, since a growing file may end within a character.
    return codecs.getincrementaldecoder(encoding)().decode(content)


def _encoding(content: bytes, notes: Notes) -> str:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        if not content.isascii():
            _decoded(content, "utf-8")
    except UnicodeError:
        return _code_page(content, notes)
    return "utf-8"


def _code_page(content: bytes, notes: Notes) -> str:
    sample = b"\n".join([line for line in content[:1_000_000].splitlines() if not line.isascii()][:200])
    name = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    # Detectors go astray on a lone ° or µ; other scripts show as runs of high bytes.
    if re.search(rb"[\x80-\xff]{4}", sample) or name == "latin-1":
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        name = best.encoding if best else name
    word = re.search(r"\w*[^\0-\x7f]+\w*", sample.decode(name, "replace"))
    example = f", which gives {word[0]!r}" if word else ""
    notes.doubts.append(
        (
            None,
            f"The file is not UTF-8 and was read as {name}{example}. If that is wrong, give the option encoding.",
        )
    )
    return name

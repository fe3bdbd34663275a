"""Which encoding a text file has."""

import codecs
import re
from pathlib import Path

from tincl_ros.errors import InputError

_BLOCK = 2**20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = "cp1252"


def encoding_of(path: Path, source: Path, named: str | None, warnings: list[str]) -> str:
    """The encoding that the file marks, else the one `named`, else UTF-8, else a guess with a warning."""
    with source.open("rb") as stream:
        start = stream.read(1024)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if named is not None:
        try:
            "".encode(named)
        except LookupError:
            raise InputError(f"{path}: no encoding is called {named!r}; try cp1252 or utf-16") from None
        return named
    for zeros, other, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(start) / 4 and other.count(0) < len(start) / 20:
            return encoding
    if re.search(rb"[\x00-\x08]", start):
        raise InputError(f"{path}: not a data set: it is not text, .mat, .npz, Parquet or a workbook")
    foreign = _first_block_not_utf8(source)
    if foreign is None:
        return "utf-8"
    guess = _guess(foreign)
    warnings.append(f"not UTF-8, so read as {guess}; if names or labels look wrong, give --encoding")
    return guess


def _first_block_not_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as stream:
        while True:
            block = stream.read(_BLOCK)
            pending, _ = decoder.getstate()
            try:
                if pending or not block.isascii():
                    decoder.decode(block, final=not block)
            except UnicodeDecodeError:
                return pending + block
            if not block:
                return None


def _guess(block: bytes) -> str:
    # Numbers say nothing about an encoding, and would drown the few words that do.
    words = b" ".join(dict.fromkeys(word for word in re.split(rb"[\x00-\x3f]+", block) if not word.isascii()))
    # Western text has an accent here and there; other scripts have whole words outside ASCII.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return _WESTERN
    from charset_normalizer import from_bytes

    likely = [_WESTERN, "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1250", "cp1253", "mac_roman"]
    best = from_bytes(words, cp_isolation=likely).best()
    return "latin-1" if best is None else best.encoding

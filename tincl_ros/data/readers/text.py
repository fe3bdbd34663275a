"""A text file: decoded once, then read as a table or as one of the archives' formats."""

from pathlib import Path
from typing import TextIO

from tincl_ros.data.readers.archives import read_ts, read_ucr
from tincl_ros.data.readers.delimited import find_layout, read_delimited
from tincl_ros.data.readers.encoding import encoding_of
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError


def read_text(path: Path, hints: Hints) -> Recording:
    warnings: list[str] = []
    encoding = encoding_of(path, hints.encoding, warnings)
    try:
        with path.open(encoding=encoding) as stream:
            recording = _read_stream(path, stream, hints)
    except UnicodeError as error:
        raise InputError(f"{path}: it is not all {encoding} text; give its --encoding") from error
    recording.warnings += warnings
    return recording


def _read_stream(path: Path, stream: TextIO, hints: Hints) -> Recording:
    suffix = path.suffix.lower()
    if suffix == ".ts":
        return read_ts(path, stream)
    layout = find_layout(path, stream, hints)
    if layout is not None:
        return read_delimited(path, stream, layout, hints)
    if suffix not in (".tsv", ".txt"):
        raise InputError(
            f"{path}: no header row; it needs one such as trace,label,time,speed "
            "(a UCR file, with a label and then the samples on each line, must be named .tsv)"
        )
    stream.seek(0)
    return read_ucr(path, stream)

"""The text in a file: its own, what it unpacks to, or that of each sheet of a workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import TextIOWrapper
from pathlib import Path
from typing import TextIO

from tincl_ros.data import limits
from tincl_ros.data.readers.encoding import encoding_of
from tincl_ros.data.readers.workbook import WORKBOOK_SUFFIXES, unpacked_sheets
from tincl_ros.data.unpack import unpacked
from tincl_ros.errors import InputError


@dataclass(frozen=True)
class TextFile:
    """`path` is what the user named, and `source` is where the plain text is."""

    path: Path
    source: Path
    encoding: str
    sheet: str | None = None
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def open(self, offset: int = 0) -> Iterator[TextIO]:
        try:
            with self.source.open("rb") as raw:
                raw.seek(offset)
                with TextIOWrapper(raw, self.encoding) as stream:
                    yield stream
        except UnicodeError as error:
            raise InputError(
                f"{self.path}: it is not all {self.encoding} text; give its --encoding"
            ) from error

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number and text."""
        with self.open() as stream:
            for number, line in enumerate(iter(lambda: stream.readline(limits.MAX_LINE_LENGTH + 1), ""), 1):
                if len(line) > limits.MAX_LINE_LENGTH:
                    place = f"{self.path}, line {number}"
                    limits.check_count(len(line), limits.MAX_LINE_LENGTH, "characters", place)
                yield number, line.rstrip("\r\n")


@contextmanager
def open_texts(path: Path, encoding: str | None, sheet: str | None) -> Iterator[list[TextFile]]:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        with unpacked_sheets(path, sheet) as sheets:
            yield [TextFile(path, source, "utf-8", name) for name, source in sheets.items()]
    else:
        with unpacked(path) as source:
            warnings: list[str] = []
            yield [TextFile(path, source, encoding_of(path, source, encoding, warnings), None, warnings)]

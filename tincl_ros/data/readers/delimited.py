"""Tables in text, whatever their separator, decimal mark and title."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from tincl_ros.data import limits
from tincl_ros.data.cells import unescape_cell
from tincl_ros.data.names import tidy
from tincl_ros.data.readers.header import Header, count_keys, read_header
from tincl_ros.data.readers.numbers import MISSING, decimal_mark, is_number
from tincl_ros.data.readers.table import CELLS_A_CHUNK, Table
from tincl_ros.data.readers.times import parse_stamp
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError

# In this order, since a comma is the likeliest to be part of a cell.
_SEPARATORS = "\t;|,"
_SPACES = " "
_LINES_SEARCHED = 200


@dataclass(frozen=True)
class Layout:
    """How a file is laid out. `start` counts the lines above its samples, `width` their cells."""

    separator: str
    names: list[str]
    units: list[str]
    start: int
    width: int
    decimal_mark: str | None


def find_layout(path: Path, stream: TextIO, hints: Hints) -> Layout | None:
    """The separator and the line that make the likeliest header, or None if no line is one."""
    lines = list(islice(_filled_lines(path, stream), _LINES_SEARCHED))
    if not lines:
        raise InputError(f"{path}: the file is empty")
    texts = [text for _, text in lines]
    found = _likeliest_header(texts, hints)
    if found is None:
        return None
    separator, row = found
    names = [unescape_cell(tidy(cell)) for cell in _split(re.sub(r"^#\s+", "", texts[row]), separator)]
    below = [_split(text, separator) for text in texts[row + 1 :]]
    width = max(map(len, [names, *below]))
    limits.check_count(width, limits.MAX_COLUMNS, "columns", path)
    has_units = len(below) > 1 and not any(map(_is_value, below[0])) and any(map(_is_value, below[1]))
    # A first sample with a line break in a quoted cell only looks like a row of units.
    has_units = has_units and texts[row + 1].count('"') % 2 == 0
    may_hold_commas = separator != "," or any('"' in text for text in texts)
    return Layout(
        separator,
        names,
        units=below[0] if has_units else [],
        start=lines[row + has_units][0],
        width=width,
        decimal_mark=decimal_mark(chain.from_iterable(below)) if may_hold_commas else ".",
    )


def read_delimited(path: Path, stream: TextIO, layout: Layout, hints: Hints) -> Recording:
    header = read_header(path, layout.names, hints, layout.units)
    table = Table(path, header, hints, "line", layout.decimal_mark)
    stream.seek(0)
    for _ in range(layout.start):
        stream.readline()
    line = layout.start + 1
    for chunk in _chunks(path, stream, layout, header):
        for spare in range(len(layout.names), layout.width + 1):
            for row in chunk[spare].notna().to_numpy().nonzero()[0]:
                if str(chunk[spare].iloc[row]).strip():
                    raise _too_many_cells(path, line + row, layout)
        table.add(chunk, line)
        line += len(chunk)
    return table.finish()


def _chunks(path: Path, stream: TextIO, layout: Layout, header: Header) -> Iterator[Any]:
    import pandas as pd

    texts = [column for column in (header.trace, header.label) if column is not None]
    # One column to spare, or pandas would drop a row's extra cell without a word.
    columns = range(layout.width + 1)
    marks = [*MISSING, *(mark.lower() for mark in MISSING)]
    version = tuple(map(int, pd.__version__.split(".")[:2]))
    if layout.decimal_mark == "," and version < (1, 5):
        # Told of decimal commas, it would still read the thousands in 1.234 as a fraction.
        texts = list(columns)
    try:
        yield from pd.read_csv(
            stream,
            sep=r"\s+" if layout.separator == _SPACES else layout.separator,
            decimal="," if layout.decimal_mark == "," and layout.separator != "," else ".",
            header=None,
            names=columns,
            index_col=False,
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,
            na_values={column: [""] if column in texts else marks for column in columns},
            skipinitialspace=layout.separator != "\t",
            skip_blank_lines=False,
            low_memory=False,
            chunksize=CELLS_A_CHUNK // len(columns),
            **({} if version >= (3, 1) else {"float_precision": "round_trip"}),
        )
    except pd.errors.ParserError as error:
        if match := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_cells(path, layout.start + int(match[1]), layout) from error
        if match := re.search(r"inside string starting at row (\d+)", str(error)):
            line = layout.start + int(match[1]) + 1
            raise InputError(f"{path}, line {line}: a quotation mark is never closed") from error
        raise


def _too_many_cells(path: Path, line: int, layout: Layout) -> InputError:
    return InputError(
        f"{path}, line {line}: more cells than the header's {len(layout.names)}; "
        f"a cell with {layout.separator!r} in it needs quotation marks"
    )


def bounded_lines(path: Path, stream: TextIO) -> Iterator[tuple[int, str]]:
    """Each line's number and text."""
    for number, line in enumerate(iter(lambda: stream.readline(limits.MAX_LINE_LENGTH + 1), ""), 1):
        limits.check_count(len(line), limits.MAX_LINE_LENGTH, "characters", f"{path}, line {number}")
        yield number, line.rstrip("\r\n")


def _filled_lines(path: Path, stream: TextIO) -> Iterator[tuple[int, str]]:
    length = 0
    for number, line in bounded_lines(path, stream):
        if line.strip(f'{_SEPARATORS} "\x1a'):
            yield number, line
        if (length := length + len(line)) > 2**20:
            return


def _likeliest_header(lines: Sequence[str], hints: Hints) -> tuple[str, int] | None:
    """The separator, and the index of the line."""
    for separator in _SEPARATORS:
        if count_keys(_split(lines[0], separator), hints) == 3:
            return separator, 0
    widths = {separator: _usual_width(lines, separator) for separator in _SEPARATORS}
    splitting = {separator: width for separator, width in widths.items() if width > 1}
    best, best_score = None, 0
    for rank, (separator, width) in enumerate((splitting or {_SPACES: _usual_width(lines, _SPACES)}).items()):
        for index, line in enumerate(lines):
            cells = _split(line, separator)
            if rank and not count_keys(cells, hints):
                continue
            if (score := _header_score(cells, width, hints)) > best_score:
                best, best_score = (separator, index), score
    return best


def _usual_width(lines: Sequence[str], separator: str) -> int:
    # Titles are above the samples, so the lower lines show how wide the table is.
    widths = Counter(len(_split(line, separator)) for line in lines[len(lines) // 2 :])
    return widths.most_common(1)[0][0]


def _header_score(cells: Sequence[str], width: int, hints: Hints) -> int:
    """A header names the key columns; or else it has a word over nearly every column, and no number."""
    keys = count_keys(cells, hints)
    if keys < 2 and any(map(_is_value, cells)):
        return 0
    words = sum(bool(cell.strip()) and not _is_value(cell) for cell in cells)
    return words + 3 * keys if keys >= 2 or words > width / 2 else 0


def _split(line: str, separator: str) -> list[str]:
    try:
        text = " ".join(line.split()) if separator == _SPACES else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error:
        # A cell too long for the csv module means that this is not the separator.
        return [line]


def _is_value(cell: str) -> bool:
    return is_number(cell) or parse_stamp(cell) is not None

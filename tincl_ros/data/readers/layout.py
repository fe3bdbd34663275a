"""How a table in text is laid out: its separator, its header, and where its samples start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from tincl_ros.data import limits
from tincl_ros.data.cells import unescape_cell
from tincl_ros.data.names import tidy
from tincl_ros.data.readers.header import count_keys, names_as_header
from tincl_ros.data.readers.numbers import decimal_mark, is_number
from tincl_ros.data.readers.text import TextFile
from tincl_ros.data.readers.times import parse_stamp
from tincl_ros.data.recording import Hints
from tincl_ros.errors import InputError

# In this order, since a comma is the likeliest to be part of a cell.
_SEPARATORS = "\t;|,"
SPACES = " "
_LINES_SEARCHED = 200
_ODOMETRY_NAMES = "sec,nanosec,_2,x,y,z,qx,qy,qz,qw,_36,vx,vy,vz,wx,wy,wz,_36"


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the samples, and `width` their cells. `rows` are the first of them."""

    separator: str
    names: list[str]
    units: list[str]
    start: int
    width: int
    decimal_mark: str | None
    rows: list[list[str]]
    quoted_columns: list[int]
    has_header: bool


class MissingHeader(InputError):
    """No line is a header, and the user's names make none. `rows` are the first rows with a value."""

    def __init__(self, message: str, rows: Sequence[Sequence[str]] = ()) -> None:
        super().__init__(message)
        self.rows = rows


def find_layout(file: TextFile, hints: Hints) -> Layout:
    """Take the likeliest line as the header. Where no line is one, take the user's names."""
    lines = list(islice(_filled_lines(file), _LINES_SEARCHED))
    if not lines:
        raise InputError(f"{file.path}: the file is empty")
    texts = [text for _, text in lines]
    units: list[str] = []
    if found := _likeliest_header(texts, hints):
        separator, row = found
        names = [unescape_cell(tidy(cell)) for cell in _split(re.sub(r"^#\s+", "", texts[row]), separator)]
        if _has_units(texts[row + 1 : row + 3], separator):
            row += 1
            units = _split(texts[row], separator)
        start, below = lines[row][0], texts[row + 1 :]
    else:
        separator, row, names = _without_header(file, texts, hints)
        start, below = lines[row][0] - 1, texts[row:]
    rows = [_split(text, separator) for text in below]
    width = max(map(len, [names, units, *rows]))
    limits.check_count(width, limits.MAX_COLUMNS, "columns", file.path)
    may_hold_commas = separator != "," or any('"' in text for text in texts)
    mark = decimal_mark(set(chain.from_iterable(rows))) if may_hold_commas else "."
    quoted = _quoted_columns(below[0], separator) if below else []
    return Layout(separator, names, units, start, width, mark, rows, quoted, bool(found))


def _has_units(lines: Sequence[str], separator: str) -> bool:
    has_value = [any(map(_is_value, _split(line, separator))) for line in lines]
    # A first sample with a line break in a quoted cell only looks like a row of units.
    return has_value == [False, True] and lines[0].count('"') % 2 == 0


def _quoted_columns(line: str, separator: str) -> list[int]:
    """Quotation marks make a cell text only in a file that leaves them off its numbers."""
    cells = _split(re.sub(r'"(?:[^"]|"")*"', "QUOTED", line), separator)
    return [i for i, cell in enumerate(cells) if cell == "QUOTED"] if any(map(is_number, cells)) else []


def _without_header(file: TextFile, lines: Sequence[str], hints: Hints) -> tuple[str, int, list[str]]:
    """The separator, the index of the first sample's line, and the names of the columns."""
    separator = next((mark for mark in _SEPARATORS if _usual_width(lines, mark) > 1), SPACES)
    width = _usual_width(lines, separator)
    split = (_split(line, separator) for line in lines)
    rows = {i: row for i, row in enumerate(split) if len(row) >= width and any(map(_is_value, row))}
    names = names_as_header(hints.names or ())
    # A separator at the end of each line makes no column.
    if rows and len(names) == width - 1 and not any(row[width - 1] for row in rows.values()):
        width -= 1
    if rows and len(names) == width:
        return separator, next(iter(rows)), names
    if hints.names is not None:
        remedy = f"it has {width} column(s), and --names gives {len(names)}; _ skips one, and _36 skips 36"
    elif width == len(names_as_header(_ODOMETRY_NAMES.split(","))):
        remedy = f"name its {width} columns; for nav_msgs/Odometry, give --names {_ODOMETRY_NAMES}"
    else:
        remedy = f"name its {width} column(s) in order with --names, as in --names time,label,speed"
    raise MissingHeader(f"{file.path}: no header row; {remedy}", list(rows.values()))


def _filled_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    length = 0
    for number, line in file.lines():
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
    for rank, (separator, width) in enumerate((splitting or {SPACES: _usual_width(lines, SPACES)}).items()):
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
        text = " ".join(line.split()) if separator == SPACES else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error:
        # A cell too long for the csv module means that this is not the separator.
        return [line]


def _is_value(cell: str) -> bool:
    return is_number(cell) or parse_stamp(cell) is not None

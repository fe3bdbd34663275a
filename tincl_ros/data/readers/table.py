"""Rows in any order, gathered into runs. Chunks come from a text file or from Parquet."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data import limits
from tincl_ros.data.cells import unescape_cell
from tincl_ros.data.names import fold, label_key, label_text
from tincl_ros.data.paths import natural
from tincl_ros.data.readers.columns import NumberColumn, TimeColumn, distinct
from tincl_ros.data.readers.header import Header
from tincl_ros.data.readers.times import UNITS_A_SECOND, likely_unit
from tincl_ros.data.recording import Floats, Hints, Recording, Run
from tincl_ros.errors import InputError, listing
from tincl_ros.traffic.channels import CHANNELS

CELLS_A_CHUNK = 4_000_000
_SUMMARIES = ("total", "sum", "mean", "average")
Rows = NDArray[np.intp]


class Table:
    """Takes DataFrames whose columns are numbered as in `header`. `row_word` names a row in messages."""

    def __init__(self, path: Path, header: Header, hints: Hints, row_word: str, mark: str | None) -> None:
        self._path, self._header, self._hints, self._row_word = path, header, hints, row_word
        self._time = None if header.time is None else TimeColumn(header.names[header.time], mark)
        self._nanoseconds = (
            None if header.nanoseconds is None else NumberColumn(header.names[header.nanoseconds], mark)
        )
        self._channels = {i: NumberColumn(header.names[i], mark) for i in header.channels}
        self._text_columns: list[str] = []
        self._warnings: list[str] = []
        # For each trace, blocks of (time and channels) x rows. Each is a copy, to be freed once joined.
        self._blocks: dict[str, list[Floats]] = {}
        self._labels: dict[str, str] = {}
        self._untimed_lines: list[int] = []
        self._rows = 0
        self._changes_of_trace = 0
        self._last_trace: str | None = None

    def add(self, chunk: Any, first_line: int) -> None:
        lines: NDArray[np.int64] = np.arange(first_line, first_line + len(chunk))
        if (notes := self._note_rows(chunk)).any():
            chunk, lines = chunk[~notes], lines[~notes]
        block = self._numbers(chunk, lines)
        has_values = ~np.isnan(block[1:]).all(axis=0)
        timed = has_values if self._time is None else ~np.isnan(block[0])
        self._untimed_lines += lines[has_values & ~timed].tolist()
        which, names = self._trace_names(chunk)
        if self._time is None and self._header.trace is not None:
            timed = timed | np.array([bool(name) for name in names])[which]
        rows = np.flatnonzero(timed)
        if len(rows):
            self._gather(chunk, block, lines, rows, which, names)

    def finish(self) -> Recording:
        self._refuse_faults()
        self._drop_summary_rows()
        if not self._blocks:
            raise InputError(f"{self._path}: holds no samples")
        columns = list(self._channels.values())
        kept = [row for row, column in enumerate(columns, 1) if self._is_channel(column)]
        self._text_columns += [column.name for column in columns if not self._is_channel(column)]
        if not kept:
            raise InputError(f"{self._path}: no column besides the trace, label and time holds numbers")
        self._warn_of_what_is_left_out()
        names = list(self._blocks)
        if self._changes_of_trace > len(names):
            # Shuffled rows give the traces no order of their own.
            names.sort(key=natural)
        scale = self._units_a_second()
        runs = [self._run(name, kept, scale) for name in names]
        return Recording(self._path, runs, self._channel_names(kept), warnings=self._warnings)

    def _note_rows(self, chunk: Any) -> NDArray[np.bool_]:
        """Rows that are no samples: comments, and the header again, as in files joined end to end."""
        notes = np.zeros(len(chunk), bool)
        column = next(iter(self._channels), None) if self._header.time is None else self._header.time
        if column is not None and chunk[column].dtype.kind == "O":
            notes |= (chunk[column] == self._header.names[column]).to_numpy()
        if chunk[0].dtype.kind == "O":
            which, cells = distinct(chunk[0])
            is_comment = np.array([str(cell).startswith("# ") for cell in cells])[which]
            notes |= is_comment & chunk[len(self._header.names) - 1].isna().to_numpy()
        return notes

    def _numbers(self, chunk: Any, lines: Rows) -> Floats:
        values = {i: column.read(chunk[i], lines) for i, column in self._channels.items()}
        if not self._blocks and self._hints.channels is None:
            for i in [i for i, column in self._channels.items() if column.is_text]:
                self._text_columns.append(self._channels.pop(i).name)
                del values[i]
        times = lines if self._time is None else self._time.read(chunk[self._header.time], lines)
        if self._nanoseconds is not None:
            times = times + self._nanoseconds.read(chunk[self._header.nanoseconds], lines) / 1e9
        return np.array([times, *values.values()], np.float64)

    def _trace_names(self, chunk: Any) -> tuple[Rows, list[str]]:
        if self._header.trace is None:
            return np.zeros(len(chunk), np.intp), [self._path.stem]
        which, cells = distinct(chunk[self._header.trace])
        numbers: dict[str, int] = {}
        merged = [numbers.setdefault(unescape_cell(label_text(cell) or ""), len(numbers)) for cell in cells]
        return np.array(merged)[which], list(numbers)

    def _gather(
        self, chunk: Any, block: Floats, lines: Rows, rows: Rows, which: Rows, names: list[str]
    ) -> None:
        self._rows += len(rows)
        limits.check_count(self._rows * (len(block) - 1), limits.MAX_VALUES, "values", self._path)
        owners = which[rows]
        self._changes_of_trace += np.count_nonzero(np.diff(owners)) + (names[owners[0]] != self._last_trace)
        self._last_trace = names[owners[-1]]
        order = np.argsort(owners, kind="stable")
        for own in np.split(rows[order], np.diff(owners[order]).nonzero()[0] + 1):
            name = names[which[own[0]]]
            if not name:
                raise InputError(f"{self._place(lines[own[0]])}: the sample names no trace")
            self._blocks.setdefault(name, []).append(block[:, own])
        limits.check_count(len(self._blocks), limits.MAX_TRACES, "traces", self._path)
        if self._header.label is not None:
            which_label, cells = distinct(chunk[self._header.label])
            _, firsts = np.unique(owners * len(cells) + which_label[rows] % len(cells), return_index=True)
            for row in np.sort(rows[firsts]):
                self._set_label(names[which[row]], label_text(cells[which_label[row]]), lines[row])

    def _set_label(self, name: str, cell: str | None, line: int) -> None:
        if cell is None:
            return
        label = unescape_cell(cell)
        first = self._labels.setdefault(name, label)
        if label_key(first) == label_key(label):
            self._labels[name] = max(first, label)
        elif not self._hints.labelled:
            self._labels[name] = ""
        else:
            hint = "; if it holds several runs, give --trace-column" if self._header.trace is None else ""
            raise InputError(
                f"{self._place(line)}: trace {name!r} is labelled both {first!r} and {label!r}{hint}"
            )

    def _channel_names(self, rows: list[int]) -> list[str]:
        every = [column.name for column in self._channels.values()]
        names = [every[row - 1] for row in rows]
        # Under a header in capitals, VY is the nodes' vy. Beside a lower-case `time`, X was meant.
        in_capitals = self._time is not None and not self._time.name.islower()
        folded = [fold(name) for name in names]
        return folded if in_capitals and len(set(folded) & set(CHANNELS)) == len(names) else names

    def _is_channel(self, column: NumberColumn) -> bool:
        return self._hints.channels is not None or (column.numbers > 0 and not column.is_text)

    def _drop_summary_rows(self) -> None:
        for name in [name for name in self._blocks if name.lower() in _SUMMARIES]:
            if name not in self._labels and sum(block.shape[1] for block in self._blocks[name]) == 1:
                del self._blocks[name]
                self._warnings.append(f"left out the row {name!r}")

    def _refuse_faults(self) -> None:
        for column in self._time, self._nanoseconds, *filter(self._is_channel, self._channels.values()):
            if column is not None and column.first_fault is not None:
                line, cause = column.first_fault
                raise InputError(f"{self._place(line)}, column {column.name!r}: {cause}")

    def _warn_of_what_is_left_out(self) -> None:
        if self._text_columns:
            self._warnings.append(f"left out columns that hold no numbers: {listing(self._text_columns)}")
        if self._untimed_lines:
            count, first = len(self._untimed_lines), self._untimed_lines[0]
            self._warnings.append(
                f"left out {count} row(s) with no time, the first on {self._row_word} {first}"
            )
        if self._time is None:
            self._warnings.append(
                "no time column, so each row is one step; if there is one, give --time-column"
            )

    def _units_a_second(self) -> float:
        if self._time is None or self._time.has_stamps:
            return 1.0
        unit = self._hints.time_unit or self._header.time_unit
        times = np.concatenate([block[0] for block in max(self._blocks.values(), key=len)])
        return UNITS_A_SECOND[unit or likely_unit(np.unique(times), self._warnings)]

    def _run(self, name: str, kept: list[int], scale: float) -> Run:
        block = np.concatenate(self._blocks.pop(name), axis=1)
        label = self._labels.get(name) or None
        if self._time is None:
            return Run(block[kept], name, label)
        if (np.diff(block[0]) <= 0).any():
            block = self._in_time_order(name, block)
        return Run(block[kept], name, label, (block[0] - block[0, 0]) / scale)

    def _in_time_order(self, name: str, block: Floats) -> Floats:
        """One sample for each time. Rows of one time may repeat or complete each other."""
        block = block[:, np.argsort(block[0], kind="stable")]
        starts = np.flatnonzero(np.diff(block[0], prepend=-np.inf))
        if len(starts) == block.shape[1]:
            return block
        low, high = np.fmin.reduceat(block, starts, axis=1), np.fmax.reduceat(block, starts, axis=1)
        clashes = (low < high).any(axis=0)
        if clashes.mean() > 0.1:
            cause = "two runs share its name" if self._header.trace is not None else "it needs --trace-column"
            raise InputError(
                f"{self._path}: trace {name!r} has different samples at the same time, "
                f"first at {low[0, clashes.argmax()]:.15g}; either {cause}, or the times are too coarse"
            )
        kept = "kept the first of those that differ" if clashes.any() else "merged them"
        self._warnings.append(f"some rows repeat a time; {kept}")
        firsts = block[:, starts]
        return np.where(np.isnan(firsts), low, firsts)

    def _place(self, line: int) -> str:
        return f"{self._path}, {self._row_word} {line}"

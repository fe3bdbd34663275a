"""A table's columns as numbers, chunk by chunk. A chunk of a column is a pandas Series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.names import tidy
from tincl_ros.data.readers.numbers import AmbiguousNumber, decimal_mark, parse_number
from tincl_ros.data.readers.times import parse_stamp
from tincl_ros.data.recording import Floats


def distinct(cells: Any) -> tuple[NDArray[np.intp], list[Any]]:
    """The distinct cells, and for each row which it has. An empty cell is the last, None."""
    which, values = cells.factorize()
    return which, [*values.tolist(), None]


@dataclass
class NumberColumn:
    """Reads a column, and keeps count, so that one of text can be told from one with a slip in it."""

    name: str
    usual_mark: str | None
    numbers: int = 0
    texts: int = 0
    first_fault: tuple[int, str] | None = None

    def read(self, cells: Any, lines: NDArray[np.intp]) -> Floats:
        """The values of `cells`, which are on `lines`. NaN stands for a missing value or a fault."""
        values = cells.to_numpy(np.float64) if cells.dtype.kind in "fiu" else self._read_text(cells, lines)
        if (infinite := np.isinf(values)).any():
            self._note_fault(lines[infinite.argmax()], "the value is infinite")
        self.numbers += len(values) - int(np.isnan(values).sum())
        return values

    @property
    def is_text(self) -> bool:
        return self.texts > 4 * self.numbers

    def _parser(self, texts: list[str]) -> Callable[[str], float]:
        mark = decimal_mark(texts)
        if mark is None and any(text.lstrip("-").isdigit() for text in texts):
            # Among whole numbers, a mark that is not the file's decimal one groups thousands.
            mark = self.usual_mark
        return lambda text: parse_number(text, mark, self.usual_mark)

    def _read_text(self, cells: Any, lines: NDArray[np.intp]) -> Floats:
        which, found = distinct(cells)
        texts = ["" if cell is None else tidy(str(cell)) for cell in found]
        parse = self._parser(texts)
        values = np.full(len(texts), np.nan)
        counts = np.bincount(which % len(texts), minlength=len(texts))
        for index, text in enumerate(texts):
            try:
                values[index] = parse(text)
            except ValueError as error:
                if isinstance(error, AmbiguousNumber):
                    self.numbers += counts[index]
                else:
                    self.texts += counts[index]
                if self.first_fault is None:
                    self._note_fault(lines[(which == index).argmax()], f"{text[:40]!r} {error}")
        return values[which]

    def _note_fault(self, line: int, cause: str) -> None:
        self.first_fault = self.first_fault or (int(line), cause)


@dataclass
class TimeColumn(NumberColumn):
    """Numbers, in a unit yet to be settled, or timestamps, in seconds."""

    has_stamps: bool = False

    def _parser(self, texts: list[str]) -> Callable[[str], float]:
        parse_plain = super()._parser([text for text in texts if ":" not in text])

        def parse(text: str) -> float:
            if (seconds := parse_stamp(text)) is not None:
                self.has_stamps = True
                return seconds
            try:
                return parse_plain(text)
            except AmbiguousNumber:
                raise
            except ValueError:
                raise ValueError("is neither a number nor an ISO timestamp") from None

        return parse

"""How large an input may be. Each limit is checked before the memory is spent."""

from pathlib import Path

from tincl_ros.errors import InputError

MAX_VALUES = 1_000_000_000  # traces x channels x steps: 8 GB as floats
MAX_TRACES = 2_000_000
MAX_STEPS = 10_000_000
MAX_COLUMNS = 10_000
MAX_LINE_LENGTH = 16_000_000
# A small file may ask for this many values. Past that, it must be of a size to hold them.
FREE_VALUES = 50_000_000
MAX_VALUES_A_BYTE = 20
MAX_STEPS_A_SAMPLE = 100
MAX_BAG_PIECE_BYTES = 2**30
MAX_BAG_PACKING = 200
# A small compressed table may unpack to this many bytes. Past that, to so many times its size.
FREE_UNPACKED_BYTES = 2**28
MAX_PACKING = 200
MAX_LABELS = 32
# Tables are read and written this many cells at a time.
CELLS_A_CHUNK = 4_000_000


def check_count(count: float, most: int, what: str, place: object) -> None:
    """Refuse more than `most` of `what`."""
    if count > most:
        raise InputError(f"{place}: {count:,.0f} {what} are more than the limit of {most:,}")


def unpacking_limit(path: Path) -> int:
    """The bytes that a compressed table or a workbook may unpack to."""
    return max(FREE_UNPACKED_BYTES, MAX_PACKING * path.stat().st_size)


def check_declared(values: int, path: Path) -> None:
    """Refuse a file that says it unpacks to too many values, or to far more than measured data would."""
    check_count(values, MAX_VALUES, "values", path)
    file_bytes = path.stat().st_size
    if values > max(FREE_VALUES, MAX_VALUES_A_BYTE * file_bytes):
        raise InputError(
            f"{path}: it declares {values:,} values in {file_bytes:,} bytes, "
            f"more than the limit of {MAX_VALUES_A_BYTE} a byte"
        )

"""Which files make up a data set, and which reader each needs."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from tincl_ros.data.paths import natural, reading, visible_children
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError

_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq", ".mat", ".npz", ".ts")
_BAG = "it is a bag; turn it into a data set with `tincl extract`"
_SPREADSHEET = "it is a spreadsheet; save it as CSV"
_PACKED = "it is compressed; unpack it first"
_ADVICE = {
    **dict.fromkeys((".bag", ".db3", ".mcap", ".zstd"), _BAG),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), _SPREADSHEET),
    **dict.fromkeys((".gz", ".bz2", ".xz", ".zst", ".zip"), _PACKED),
    ".npy": "it is a bare array; save data and labels together with numpy.savez",
    ".json": "it is JSON, perhaps a model; a model comes before the data",
}


def find_files(path: Path, warnings: list[str]) -> list[Path]:
    """`path` itself, or the data files in it and its subfolders, in the order of their names."""
    with reading(path, "a path"):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        if path.is_file():
            return [path]
    if not path.is_dir():
        raise InputError(f"{path}: not a file or a folder; save what a pipe gives to a file first")
    files = [file for file in _walk(path, set()) if file.suffix.lower() in _SUFFIXES]
    if not files:
        cause = _BAG if (path / "metadata.yaml").exists() else f"it holds no {', '.join(_SUFFIXES)} file"
        raise InputError(f"{path}: not a data set: {cause}")
    tables = [file for file in files if file.suffix.lower() == ".csv"]
    if tables and len(tables) < len(files):
        other = next(file for file in files if file.suffix.lower() != ".csv")
        warnings.append(f"{path}: read only its CSV files; to add others, such as {other.name}, name them")
    return sorted(tables or files, key=lambda file: natural(file.name))


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    # A link may lead back to a folder above it.
    if folder.resolve() not in visited:
        visited.add(folder.resolve())
        for path in visible_children(folder):
            yield from _walk(path, visited) if path.is_dir() else [path]


def once_each(files: Iterable[Path], warnings: list[str]) -> list[Path]:
    distinct: dict[Path, Path] = {}
    for file in files:
        if distinct.setdefault(file.resolve(), file) is not file:
            warnings.append(f"{file}: named twice, and read once")
    return list(distinct.values())


def read_file(path: Path, hints: Hints) -> Recording:
    """Each reader is imported only when needed, since its library takes longer to load than most files."""
    suffix = path.suffix.lower()
    if suffix in _ADVICE:
        raise InputError(f"{path}: not a data set: {_ADVICE[suffix]}")
    with reading(path, f"a {suffix or 'data'} file"):
        if not path.stat().st_size:
            raise InputError(f"{path}: the file is empty")
        if suffix == ".mat":
            from tincl_ros.data.readers.matlab import read_mat

            return read_mat(path, hints)
        if suffix == ".npz":
            from tincl_ros.data.readers.npz import read_npz

            return read_npz(path, hints)
        if suffix in (".parquet", ".pq"):
            from tincl_ros.data.readers.parquet import read_parquet

            return read_parquet(path, hints)
        from tincl_ros.data.readers.text import read_text

        return read_text(path, hints)

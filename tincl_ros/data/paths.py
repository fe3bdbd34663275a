"""What every reader does with paths: orders them, and names the one that fails."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tincl_ros.errors import InputError

PARQUET_SUFFIXES = (".parquet", ".pq")


def natural(text: object) -> list[tuple[int, str]]:
    """A sort key that puts run2 before run10."""
    parts = re.split(r"([0-9]+)", str(text))
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else (0, part) for i, part in enumerate(parts)]


def and_more(paths: Sequence[Path]) -> str:
    """The first of `paths` and a count of the rest, for a message."""
    return f"{paths[0]} and {len(paths) - 1} more" if len(paths) > 1 else str(paths[0])


def visible_children(folder: Path) -> list[Path]:
    """What is in `folder`, in order, less hidden files and the lock files and folders that tools leave."""
    with reading(folder, "a folder"):
        children = [path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__"))]
    return sorted(children, key=lambda path: (natural(path.name), path.name))


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one line that names the file."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: damaged, or not {kind}: {cause}") from error

"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from tincl_ros.errors import InputError


@contextmanager
def atomic_text(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[TextIO]:
    """Write UTF-8 text beside `path`, and give it that name only once it is on the disk.

    Without `overwrite`, a file already there raises FileExistsError and stays as it is.
    """
    target = Path(path)
    if target.exists() and not (target.is_file() or target.is_dir()):
        # A pipe or a device, such as /dev/stdout, must be written to and never replaced.
        with _naming_the_cause(path), target.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        return
    target = target.resolve()
    draft = target.parent / f".{target.name[:100]}.{secrets.token_hex(4)}.part"
    with _naming_the_cause(path):
        target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with _naming_the_cause(path):
            with draft.open("x", encoding="utf-8", newline="") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if overwrite:
                draft.replace(target)
        if not overwrite:
            _claim(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _claim(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)
    except OSError:
        if target.exists():
            raise FileExistsError(target) from None
        # FAT and some network file systems have no hard links.
        with _naming_the_cause(target):
            draft.rename(target)


@contextmanager
def _naming_the_cause(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from error

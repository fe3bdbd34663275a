"""NumPy's .npz files."""

import math
import zipfile
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from tincl_ros.data import limits
from tincl_ros.data.readers.arrays import choose_variables, read_arrays
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError


def read_npz(path: Path, hints: Hints) -> Recording:
    with zipfile.ZipFile(path) as archive:
        held = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        variables = {part: _array(path, archive, name) for part, name in choose_variables(path, held).items()}
    return read_arrays(path, variables, hints)


def _array(path: Path, archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(member)
        if dtype.hasobject:
            raise InputError(
                f"{path}: {name!r} holds pickled objects, which could run code; "
                "save labels with .astype(str), and pad runs of unequal length with NaN"
            )
        limits.check_declared(math.prod(shape) * max(1, dtype.itemsize // 8), path)
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)

"""MATLAB's .mat files: version 7.3, which is HDF5, and those before it."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from tincl_ros.data import limits
from tincl_ros.data.readers.arrays import choose_variables, read_arrays
from tincl_ros.data.recording import Hints, Recording
from tincl_ros.errors import InputError, require

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HEADER_BYTES = 128
_COMPRESSED = 15
_OBJECT_HINT = "save plain arrays, and text labels as cellstr(labels)"


def read_mat(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as stream:
        start = stream.read(512 + len(_HDF5))
    is_hdf5 = start.startswith(_HDF5) or start[512:] == _HDF5
    return read_arrays(path, _hdf5_variables(path) if is_hdf5 else _classic_variables(path), hints)


def _classic_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        declared = {name: (shape, kind) for name, shape, kind in whosmat(path, appendmat=False)}
    except TypeError:
        # SciPy fails so on a variable that has no shape.
        raise InputError(f"{path}: it holds a MATLAB string, categorical or table; {_OBJECT_HINT}") from None
    chosen = choose_variables(path, declared)
    for name in chosen.values():
        shape, kind = declared[name]
        if kind in ("struct", "object", "sparse", "function", "opaque"):
            raise InputError(f"{path}: {name!r} is a MATLAB {kind}; {_OBJECT_HINT}")
        limits.check_declared(math.prod(shape), path)
    if any(declared[name][1] == "cell" for name in chosen.values()):
        _check_unpacked_size(path)
    held = loadmat(path, appendmat=False, variable_names=list(chosen.values()))
    return {part: held[name] for part, name in chosen.items()}


def _check_unpacked_size(path: Path) -> None:
    """A cell array declares only how many cells it has, so count what it unpacks to, keeping none of it."""
    total = 0
    with path.open("rb") as stream:
        order = "<" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            unpacker = zlib.decompressobj()
            while kind == _COMPRESSED and (block := stream.read(min(2**14, end - stream.tell()))):
                total += len(unpacker.decompress(block))
                limits.check_declared(total // 8, path)
            stream.seek(end)


def _hdf5_variables(path: Path) -> dict[str, Any]:
    require("train", "h5py")
    import h5py

    with h5py.File(path, "r") as file:
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        reader = _Hdf5Reader(path, file)
        return {part: reader.read(file[name], name) for part, name in choose_variables(path, own).items()}


class _Hdf5Reader:
    """Gives each variable as SciPy gives it from an older file."""

    def __init__(self, path: Path, file: Any) -> None:
        self._path, self._file = path, file
        self._values = 0

    def read(self, node: Any, name: str, *, in_cell: bool = False) -> Any:
        import h5py

        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        is_cell = isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None
        if (
            not isinstance(node, h5py.Dataset)
            or "MATLAB_object_decode" in node.attrs
            or (is_cell and in_cell)
        ):
            raise InputError(f"{self._path}: {name!r} is a MATLAB {kind or 'struct'}; {_OBJECT_HINT}")
        if node.external or node.is_virtual:
            raise InputError(f"{self._path}: {name!r} is stored in another file")
        self._values += max(node.size, math.prod(node.chunks or ())) * max(1, node.dtype.itemsize // 8)
        limits.check_declared(self._values, self._path)
        if node.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        # MATLAB stores columns first, so HDF5 shows its axes reversed.
        array = np.asarray(node[()]).T
        if kind == "char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array).tolist()])
        if is_cell:
            cells = np.empty(array.shape, object)
            for index, reference in np.ndenumerate(array):
                cells[index] = self.read(self._file[reference], name, in_cell=True)
            return cells
        return array

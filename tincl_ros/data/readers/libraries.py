"""The cells of a column that pandas or pyarrow has read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.cells import Cells, Texts


def pandas_cells(series: Any, *, as_text: bool) -> Cells:
    if series.dtype.kind in "fiu" and not as_text:
        return series.to_numpy(np.float64)
    codes, values = series.factorize()
    return Texts(codes, [_text(value) for value in values.tolist()])


def arrow_cells(array: Any, *, as_text: bool) -> Cells:
    """The usual types are read from their buffers, since pyarrow's own conversion imports pandas."""
    import pyarrow as pa

    if array.type == pa.float64() and not as_text:
        return _values(array, np.float64, np.nan)
    if pa.types.is_dictionary(array.type) and array.type.index_type == pa.int32():
        codes = _values(array.indices, np.int32, -1)
        values = array.dictionary.to_pylist()
        return Texts(codes, [value if type(value) is str else _text(value) for value in values])
    return pandas_cells(array.to_pandas(), as_text=as_text)


def _values(array: Any, dtype: Any, missing: float) -> NDArray[Any]:
    validity, data = array.buffers()
    rows = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", dtype, rows.stop)[rows]
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=rows.stop, bitorder="little")[rows]
    return np.where(present, values, dtype(missing))


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)

"""Rows, records and arrays as bytes."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def csv_line(cells: Iterable[object]) -> bytes:
    """File names that are not UTF-8 keep their bytes."""
    line = io.StringIO()
    csv.writer(line).writerow(cells)  # with its own line end, the writer quotes both \r and \n
    return line.getvalue().removesuffix("\r\n").encode("utf-8", "surrogateescape") + b"\n"


def json_line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def finite_or_none(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if np.isfinite(value) else None


def npy_file(array: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    np.save(stream, np.asarray(array), allow_pickle=False)
    return stream.getvalue()

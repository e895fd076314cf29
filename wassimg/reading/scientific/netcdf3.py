"""Classic NetCDF, through SciPy. It is never compressed, so the file's size bounds the work."""

import io
from typing import Any, BinaryIO

from scipy.io import netcdf_file

from wassimg.options import ReadOptions
from wassimg.reading.scientific import variables
from wassimg.reading.stored import StoredImage


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    # SciPy closes the stream that it is given.
    with netcdf_file(io.BytesIO(stream.read()), mmap=False, maskandscale=False) as file:
        found = [_variable(name, stored) for name, stored in file.variables.items()]
        return variables.to_stored(variables.pick(found, options, "variable"), found, options)


def _variable(name: str, stored: Any) -> variables.Variable:
    data = stored.data
    return variables.Variable(
        name, data.shape, data.dtype, data.__getitem__, stored._attributes, stored.dimensions, in_netcdf=True
    )

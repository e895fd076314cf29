"""Scientific files as their own libraries write them. Each takes rows from the top, and returns bytes."""

import gzip
import io
import itertools
import struct
import tempfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pydicom
import tifffile
from astropy.io import fits as astropy_fits


def written(write, *arguments, **keywords):
    stream = io.BytesIO()
    write(stream, *arguments, **keywords)
    return stream.getvalue()


def geotiff(values, x=5e5, y=4e6, width=100, height=100, epsg=32633, point=False, tags=(), **keywords):
    model, system = (2, 2048) if epsg == 4326 else (1, 3072)
    keys = (1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1 + point, system, 0, 1, epsg)
    place = [(33550, "d", 3, (width, height, 0)), (33922, "d", 6, (0, 0, 0, x, y, 0)), (34735, "H", 16, keys)]
    return written(tifffile.imwrite, values, extratags=[*place, *tags], **keywords)


def netcdf(variables, kind="NETCDF4"):
    """`variables` maps each name to its dimensions, stored values and attributes."""
    import netCDF4

    with tempfile.TemporaryDirectory() as folder:
        with netCDF4.Dataset(Path(folder, "file.nc"), "w", format=kind) as file:
            for name, (dimensions, values, attributes) in variables.items():
                values, attributes = np.asarray(values), dict(attributes)
                for dimension, length in zip(dimensions, values.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, length)
                fill = attributes.pop("_FillValue", None)
                variable = file.createVariable(name, values.dtype, dimensions, fill_value=fill)
                variable[...] = values
                variable.setncatts(attributes)
        return Path(folder, "file.nc").read_bytes()


def hdf5(fill, **keywords):
    stream = io.BytesIO()
    with h5py.File(stream, "w", **keywords) as file:
        fill(file)
    return stream.getvalue()


def matlab73(**arrays):
    def fill(file):
        for name, values in arrays.items():
            file.create_dataset(name, data=values.T).attrs["MATLAB_class"] = np.bytes_(values.dtype.name)

    return b"MATLAB 7.3 MAT-file".ljust(512) + hdf5(fill, userblock_size=512)[512:]


def fits(values, **cards):
    hdu = astropy_fits.PrimaryHDU(values[..., ::-1, :])
    hdu.header.update(cards)
    return written(hdu.writeto)


def dicom(values, syntax=None, photometric="MONOCHROME2", **attributes):
    data = pydicom.Dataset()
    data.SOPClassUID, data.SOPInstanceUID = pydicom.uid.SecondaryCaptureImageStorage, "1.2.3"
    data.set_pixel_data(values, photometric, 8 * values.itemsize)
    for name, value in attributes.items():
        setattr(data, name, value)
    if syntax and syntax.is_compressed:
        data.compress(syntax)
    elif syntax:
        data.file_meta.TransferSyntaxUID = syntax
    return written(data.save_as, enforce_file_format=True)


def esri(values, header="xllcorner 0\nyllcorner 0\ncellsize 100"):
    header = f"ncols {values.shape[1]}\nnrows {len(values)}\n{header}"
    return written(np.savetxt, values, "%g", header=header, comments="")


def points(values, header="x,y,value", x=0.0, y=0.0, step=1.0, digits="%.10g", keep=np.s_[:]):
    """`x` and `y` are the centre of the bottom left cell."""
    row, column = np.indices(values.shape).reshape(2, -1)
    table = np.c_[x + step * column, y + step * (len(values) - 1 - row), values.ravel()][keep]
    return written(np.savetxt, table, [digits, digits, "%.17g"], ",", header=header, comments="")


def gzipped(data):
    return gzip.compress(data, 1)


def png_chunk(kind, body):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def apng(shape, patches, static=None):
    """An animation of RGBA patches, each with its left, top, disposal and blending."""

    def packed(pixels):
        big_endian = pixels.astype(pixels.dtype.newbyteorder(">"))
        return zlib.compress(b"".join(b"\0" + row.tobytes() for row in big_endian))

    header = struct.pack(">IIBB3x", shape[1], shape[0], 8 * patches[0][0].itemsize, 6)
    chunks = [(b"IHDR", header), (b"acTL", struct.pack(">II", len(patches), 0))]
    chunks += [] if static is None else [(b"IDAT", packed(static))]
    numbers = (k.to_bytes(4) for k in itertools.count())
    for k, (pixels, left, top, disposal, blending) in enumerate(patches):
        control = struct.pack(">4IHHBB", *pixels.shape[1::-1], left, top, 1, 10, disposal, blending)
        chunks.append((b"fcTL", next(numbers) + control))
        is_default = k == 0 and static is None
        chunks.append((b"IDAT", packed(pixels)) if is_default else (b"fdAT", next(numbers) + packed(pixels)))
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in [*chunks, (b"IEND", b"")])


def ome_file(planes, sizes, listed, own="urn:uuid:own"):
    """One file of an OME set. `listed` has each plane's time, channel and slice, its file and its page."""
    data = "".join(
        f'<TiffData FirstT="{t}" FirstC="{c}" FirstZ="{z}" IFD="{page}" PlaneCount="1">'
        f'<UUID FileName="{file}.ome.tif">urn:uuid:{file}</UUID></TiffData>'
        for t, c, z, file, page in listed
    )
    channels = "".join(
        f'<Channel ID="Channel:0:{k}" Name="{name}"/>' for k, name in enumerate(["DAPI", "FITC"])
    )
    rows, columns = planes[0].shape
    xml = (
        f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{own}">'
        f'<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" SizeX="{columns}" '
        f'SizeY="{rows}" SizeT="{sizes[0]}" SizeC="2" SizeZ="{sizes[1]}">{channels}{data}'
        "</Pixels></Image></OME>"
    )
    return written(
        tifffile.imwrite, np.array(planes), description=xml, metadata=None, photometric="minisblack"
    )

"""Telling a file's format from its first bytes."""

import os
import re

from wassimg.errors import InputError
from wassimg.system.imports import importing

_SUFFIXES = frozenset(
    {".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".bmp", ".gif", ".webp"}
    | {".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".avif", ".jxl", ".heic", ".heif", ".hif"}
    | {".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".npy", ".npz", ".mat", ".csv", ".tsv", ".txt", ".asc", ".xyz"}
    | {".nc", ".nc3", ".nc4", ".cdf", ".h5", ".hdf5", ".hdf", ".he5", ".fits", ".fit", ".fts", ".fz"}
    | {".dcm", ".dicom", ".ima", ".nii", ".mrc", ".mrcs", ".map", ".ccp4"}
)

HEAD_BYTES = 4096  # room for the comments of a PNM header

# Old DICOM has no preamble, and starts with an element of group 2 or 8: its type, or its short length.
_DICOM = rb".{128}DICM\x02\0|\x02\0[\0\x01]\0(?:UL|OB)|\x08\0[\0-\x20]\0(?:UL|CS|DA|UI|.\0\0\0)"
# A type code, rows, columns, a flag for complex numbers, and a name after its length; in either byte order.
_MATLAB_4 = rb"(?:[\0-\x34]\0\0\0.{8}[\0\x01]\0{3}.\0{3}|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}.)[A-Za-z]"

# Each format's signature, and the module that decodes it. The first that matches counts.
# BMP and PNM are matched beyond their two letters, with which the header of a grid may start too.
_FORMATS = {
    "PNG": (rb"\x89PNG", "pictures.png"),
    "JPEG": (rb"\xff\xd8\xff", "pictures.jpeg"),
    "DICOM": (_DICOM, "scientific.dicom"),  # its preamble often starts like a TIFF
    "MRC": (rb".{12}(?:.\0\0\0|\0\0\0.).{192}MAP[ \0]", "scientific.mrc"),
    "NIfTI": (rb"(?:\x5c\x01\0\0|\0\0\x01\x5c).{340}n\+1\0|....n\+2\0", "scientific.nifti"),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "pictures.tiff"),
    "BMP": (rb"BM.{13}\0\0\0", "pictures.pillow"),
    "GIF": (rb"GIF8[79]a", "pictures.pillow"),
    "WebP": (rb"RIFF....WEBP", "pictures.pillow"),
    "PNM": (rb"P[1-6fF](?:\s|#[^\r\n]*+)++\d+[\s#]", "pictures.pnm"),
    "NumPy": (rb"\x93NUMPY", "arrays"),
    "gzip": (rb"\x1f\x8b", "gzipped"),
    "ZIP": (rb"PK\x03\x04|PK\x05\x06", "scientific.npz"),
    "HDF5": (rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n", "scientific.hdf5"),
    "MATLAB": (rb"MATLAB \d\.\d MAT|" + _MATLAB_4, "scientific.matlab"),
    "NetCDF": (rb"CDF[\x01\x02]", "scientific.netcdf3"),
    "FITS": (rb"SIMPLE  =", "scientific.fits"),
    "JPEG 2000": (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "pictures.jpeg2000"),
    "JPEG XL": (rb"\0\0\0\x0cJXL |\xff\x0a", "pictures.jpegxl"),
    "AVIF": (rb"....ftyp(?:m[is]f1(?:....){1,6})?avi[fs]", "pictures.avif"),
    "HEIC": (rb"....ftyp(?:hei|hev|m[is]f1)", "pictures.heic"),
}

# Recognised only so that the refusal can name them.
_FOREIGN_SIGNATURES = {
    "an OpenEXR image": rb"\x76\x2f\x31\x01",
    "a Photoshop image": rb"8BPS",
    "a PAM image": rb"P7\n",
    "a PDF or PostScript document": rb"%PDF|%!PS",
    "SVG, HTML or XML": rb"(?i)\s*<(?:\?xml|svg|html|!doctype)",
    "NetCDF in the variant CDF-5": rb"CDF\x05",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "the header of a NIfTI or Analyze pair (.hdr and .img)": rb"\x5c\x01\0\0|\0\0\x01\x5c|....ni2\0",
    "an NRRD volume": rb"NRRD000",
    "a GRIB file": rb"GRIB...[\x01\x02]",
}
_FOREIGN_PACKERS = {"bzip2": rb"BZh\d1AY", "xz": rb"\xfd7zXZ", "zstd": rb"\x28\xb5\x2f\xfd"}
_REMEDY = "save it as PNG, TIFF, NetCDF 4, .nii, .npy or CSV"


def identify(head: bytes) -> tuple[str, str]:
    """The format of the file that starts with `head`, and the module that decodes it."""
    for name, (signature, module) in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            return name, module
    for description, signature in _FOREIGN_SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"is {description}, which is not read", _REMEDY)
    for packer, signature in _FOREIGN_PACKERS.items():
        if re.match(signature, head):
            raise InputError(f"is packed with {packer}, which is not read", "unpack it first")
    with importing():
        from wassimg.reading.tables.lines import is_text

    if is_text(head):
        return "text", "tables.text_images"
    raise InputError("is not PNG, JPEG, TIFF, a number grid or any other format that is read", _REMEDY)


def extension(name: str) -> str:
    """In lower case, and with the one before a .gz."""
    stem, suffix = os.path.splitext(name.lower())
    return os.path.splitext(stem)[1] + suffix if suffix == ".gz" else suffix


def is_image_name(name: str) -> bool:
    return extension(name).removesuffix(".gz") in _SUFFIXES

"""Telling a file's format from its first bytes."""

import re

from wassimg.errors import InputError
from wassimg.reading.text import is_text

IMAGE_SUFFIXES = frozenset(
    {".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".bmp", ".gif", ".webp"}
    | {".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".npy", ".csv", ".tsv", ".txt"}
)

HEAD_BYTES = 4096  # room for the comments of a PNM header

# BMP and PNM are matched beyond their two letters, with which the header of a grid may start too.
_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{13}\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "PNM": rb"P[1-6fF](?:\s|#[^\r\n]*+)++\d+[\s#]",
    "NumPy": rb"\x93NUMPY",
}

# Recognised only so that the refusal can name them.
_FOREIGN_SIGNATURES = {
    "an AVIF image": rb"....ftypavi[fs]",
    "a HEIC image": rb"....ftyp(?:hei|hev|m[is]f1)",
    "a JPEG 2000 image": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "a JPEG XL image": rb"\0\0\0\x0cJXL |\xff\x0a",
    "an OpenEXR image": rb"\x76\x2f\x31\x01",
    "a Photoshop image": rb"8BPS",
    "a PAM image": rb"P7\n",
    "a DICOM image": rb".{128}DICM",
    "a FITS image": rb"SIMPLE  =",
    "a PDF or PostScript document": rb"%PDF|%!PS",
    "SVG, HTML or XML": rb"(?i)\s*<(?:\?xml|svg|html|!doctype)",
    "a ZIP archive (such as .xlsx or .npz)": rb"PK\x03\x04",
    "a gzip archive": rb"\x1f\x8b",
    "an HDF5 or MATLAB file": rb"\x89HDF|MATLAB \d\.\d MAT",
}


def identify(head: bytes) -> str:
    """The format of the file that starts with `head`: a key of `_SIGNATURES`, or "text"."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for description, signature in _FOREIGN_SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"is {description}, which is not read; save it as PNG, TIFF, .npy or CSV")
    if is_text(head):
        return "text"
    raise InputError("is not PNG, JPEG, TIFF, BMP, GIF, WebP, PNM, .npy or a number grid; convert it to one")

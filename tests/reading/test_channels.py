"""The channels of arrays, and the planes of a microscope's files."""

import itertools
import json
import struct

import numpy as np
import pytest
import tifffile
import xarray
from notes import said
from writers import ome_file, written

from wassimg.reading import settle_fields

RANDOM = np.random.default_rng(3)
PLANES = RANDOM.integers(1, 200, (4, 2, 3, 6, 7), np.uint8)  # times, channels, slices, rows and columns


def has_values(image, expected):
    np.testing.assert_allclose(image.mass * image.total, expected)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 9])
@pytest.mark.parametrize("form", [np.array, xarray.DataArray, lambda values: written(np.save, values)])
def test_a_position_reads_that_channel_alone(load, form, count):
    values = RANDOM.random((12, 11, count))
    for channel in range(count):
        [image] = settle_fields(load(form(values), field=str(channel)))
        has_values(image, values[..., channel])
        assert not image.notes


def test_channels_in_a_stack_and_in_a_tiff_of_an_array(load):
    values = RANDOM.random((3, 12, 11, 6))
    has_values(load(values, frame=2, field=5), values[2, ..., 5])
    tiff = written(tifffile.imwrite, values[0, ..., :4], photometric="rgb")
    has_values(*settle_fields(load(tiff, field=1)), values[0, ..., 1])


def test_a_guess_about_channels_is_noted(load, refused):
    assert "--field" in said(load(RANDOM.random((9, 9, 2))))[0]
    assert "--frame" in said(load(RANDOM.random((6, 9, 9)), field=0))[0]
    refused(np.ones((3, 9, 9)), "move the channels last", field=0)
    refused(np.ones((9, 9, 5)), "--field")
    refused(written(np.savez, np.ones((9, 9, 5))), "save one channel", field=0)


def test_a_picture_keeps_its_alpha(load, encode):
    values = RANDOM.integers(0, 256, (6, 7, 4), np.uint8)
    weighted = values[..., 0] * (values[..., 3] / 255)
    has_values(*settle_fields(load(encode(values, "PNG"), field=0)), weighted)
    has_values(*settle_fields(load(values, field="red")), weighted)
    has_values(*settle_fields(load(encode(values[..., 2:], "PNG"), field="alpha")), values[..., 3])


def micro_manager(slices_first):
    """A stack of one time. An index of its pages follows the header, and each page's pixels its tags."""
    order = sorted(np.ndindex(2, 3), key=lambda plane: plane if slices_first else plane[::-1])
    summary = {
        "MicroManagerVersion": "2",
        "Frames": 1,
        "Channels": 2,
        "Slices": 3,
        "SlicesFirst": slices_first,
    }
    text = json.dumps(summary).encode().ljust(200)
    description = ome_file(PLANES[0, 0], (1, 3), [])
    description = description[description.index(b"<?xml") : description.index(b"</OME>") + 6] + b"\0"
    start, length = 40 + len(text) + 8 + 20 * len(order), 162 + 42
    offsets = [start + k * length for k in range(len(order) + 1)]
    data = b"II*\0" + struct.pack("<9I", start, 54773648, 40 + len(text), 0, 0, 0, 0, 2355492, len(text))
    data += text + struct.pack("<II", 3453623, len(order))
    data += b"".join(struct.pack("<5I", c, z, 0, 0, at) for (c, z), at in zip(order, offsets, strict=False))
    for (c, z), (at, following) in zip(order, itertools.pairwise(offsets), strict=True):
        numbers = {
            256: 7,
            257: 6,
            258: 8,
            259: 1,
            262: 1,
            273: at + 162,
            277: 1,
            278: 6,
            279: 42,
            284: 1,
            296: 1,
        }
        tags = [(code, 4, 1, value) for code, value in numbers.items()]
        tags += [(270, 2, len(description), offsets[-1]), (51123, 2, 8, offsets[-1] + len(description))]
        data += struct.pack("<H", 13) + b"".join(struct.pack("<HHII", *tag) for tag in sorted(tags))
        data += struct.pack("<I", following * (following < offsets[-1])) + PLANES[0, c, z].tobytes()
    return data + description + b'{"a":1}\0'


@pytest.mark.parametrize("slices_first", [False, True])
def test_a_micro_manager_stack(load, slices_first):
    data = micro_manager(slices_first)
    has_values(load(data, field="FITC", volume=True), PLANES[0, 1])
    has_values(load(data, field="DAPI", frame=2), PLANES[0, 0, 2])
    has_values(load(data, select={"z": 1, "c": 1}), PLANES[0, 1, 1])


def part_of_set(is_own, **keywords):
    own = [plane for plane in np.ndindex(4, 2, 3) if is_own(*plane)]
    listed = [
        (*plane, "own", own.index(plane)) if plane in own else (*plane, "other", 0)
        for plane in np.ndindex(4, 2, 3)
    ]
    return ome_file([PLANES[plane] for plane in own], (4, 3), listed, **keywords)


def test_one_file_of_an_ome_set(load, refused):
    of_channel = part_of_set(lambda t, c, z: c == 1)
    has_values(load(of_channel, volume=True, frame=2), PLANES[2, 1])
    has_values(load(of_channel, volume=True, field="FITC"), PLANES[0, 1])
    refused(of_channel, "'FITC'", field="DAPI")
    of_times = part_of_set(lambda t, c, z: t >= 2)
    has_values(load(of_times, volume=True, field="DAPI", frame=1), PLANES[3, 0])


def test_a_stack_that_ends_early_or_gives_no_order(load, refused):
    unfinished = part_of_set(lambda *plane: plane < (1, 0, 2))
    has_values(load(unfinished, volume=True, field="DAPI"), PLANES[0, 0])
    refused(unfinished, "lacks a plane", volume=True, field="DAPI", frame=1)
    refused(part_of_set(lambda t, c, z: z != 1), "lacks a plane", volume=True)
    unknown = part_of_set(lambda t, c, z: c == 1, own="urn:uuid:unlisted")
    assert "all were taken for slices" in " ".join(said(load(unknown, volume=True)))


@pytest.mark.parametrize(("unit", "side"), [("um", 0.5), ("micron", 0.5e-4), ("cm", 0.5e-4)])
def test_a_resolution_in_centimetres_is_read_as_imagej_reads_it(load, unit, side):
    calibration = {"resolution": (20000, 20000), "resolutionunit": "CENTIMETER", "metadata": {"unit": unit}}
    image = load(written(tifffile.imwrite, PLANES[0, 0, 0], imagej=True, **calibration))
    np.testing.assert_allclose(abs(image.coordinates.cells.steps), side * np.eye(2))

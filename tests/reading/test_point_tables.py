"""Tables with a line for each point."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from notes import said

X, Y, Z = np.random.default_rng(5).uniform(1, 9, (3, 40)).round(6)
V = np.arange(40) % 7 + 1


def table(header, *columns, **keywords):
    return pd.DataFrame(dict(zip(header.split(","), columns, strict=True))).to_csv(index=False, **keywords)


@pytest.fixture
def lists(reads_as):
    """Assert that the content is read as these points, in this unit and with these values."""

    def lists(content, columns, unit="", values=V, **options):
        density = reads_as(content, np.reshape(values, (-1, 1)), **options)
        np.testing.assert_allclose(density.coordinates.centres()[:, 0], np.transpose(columns), 1e-12)
        assert density.is_scattered and density.coordinates.unit == unit
        return " ".join(said(density))

    return lists


@pytest.mark.parametrize(
    ("header", "x", "y", "unit"),
    [
        ("x,y", X, Y, ""),
        ("x [km],y [m]", X, Y / 1000, "km"),
        ("Easting (US survey feet),Northing (m)", X, Y * 3937 / 1200, "US ft"),
        ("x_mm,y_um", X, Y / 1000, "mm"),
        ("lat,lon", Y, X, "degrees"),
        ("lon [rad],lat [deg]", np.degrees(X), Y, "degrees"),
        ("RA [h],Dec", 15 * X, Y, "deg"),
    ],
)
def test_each_column_has_its_own_unit(lists, header, x, y, unit):
    lists(table(f"{header},v", X, Y, V), (x, y), unit)
    lists(table(f"v,{header}", V, X, Y, sep=";", decimal=","), (x, y), unit)


@pytest.mark.parametrize("mark", ["#\t", "# ", "% columns: ", "//"])
def test_the_header_may_be_a_comment(lists, mark):
    lists(mark + table("y,x,v", Y, X, V, sep="\t"), (X, Y))


def test_axes_names_any_columns(lists, load, refused):
    spots = table("barcode,a,b,c,count", [f"A{k}" for k in V], X, Y, Z, V)
    lists(spots, (Y, X), axes="b,a", field="count")
    lists(spots, (X, Y, Z), axes="a,b,c")
    assert "--axes" in said(load(spots))[-1]
    refused(spots, "'barcode'", axes="a,q")


def test_a_column_z_is_used_or_noted(lists):
    assert "--volume" in lists(table("x,y,z,v", X, Y, Z, V), (X, Y), field="v")
    assert not lists(table("x,y,z,v", X, Y, Z, V), (X, Y, Z), volume=True)
    assert "--volume" in lists(table("x,y,z", X, Y, V), (X, Y))


def test_without_values_each_line_counts_once(lists):
    ones = np.ones(40)
    assert "counts as 1" in lists(table("lon,lat", X, Y), (X, Y), "degrees", ones)
    sightings = table("gbifID,decimalLatitude,decimalLongitude", V, Y, X)
    lists(sightings, (X, Y), "degrees", ones, axes="decimalLongitude,decimalLatitude")
    assert "spare column 'spot_id'" in lists(table("spot_id,x,y", V, X, Y), (X, Y))
    assert not lists(table("spot_id,x,y,v", 9 - V, X, Y, V), (X, Y))


def test_whole_numbers_that_fill_little_of_their_grid(lists, load):
    x, y = np.rint(100 * X), np.rint(100 * Y)
    assert "nearly all empty" in said(load(table("x,y,v", x, y, V)))[0]
    lists(table("x,y,v", x, y, V), (x, y), axes="x,y")
    lists(table("x,y,v", 1e4 * x + V, 1e4 * y + V, V), (1e4 * x + V, 1e4 * y + V))


def test_a_data_frame_is_a_picture_unless_axes_are_named(lists, load):
    frame = pd.DataFrame({"u": X, "w": Y, "v": V})
    lists(frame, (X, Y), axes=("u", "w"))
    lists(frame.set_index(["u", "w"]), (X, Y), axes=("u", "w"))
    assert load(frame).shape == (40, 3) and "--axes" in said(load(frame))[0]


def test_points_that_are_listed_for_each_date_make_frames(lists, load, refused):
    dates = np.repeat(["2020-01-31", "2020-02-29"], 40)
    twice = table("date,x,y,v", dates, np.tile(X, 2), np.tile(Y, 2), np.r_[0 * V, V])
    lists(twice, (X, Y), frame=1)
    refused(twice, "no mass", "2 frames")


def test_a_grid_with_a_column_z_is_a_volume_or_frames(reads_as):
    volume = np.arange(1.0, 25).reshape(2, 3, 4)
    z, y, x = np.indices(volume.shape).reshape(3, -1)
    text = table("z [mm],y [mm],x [mm],dose", 5 * z, y**1.5, x / 2, volume.ravel())
    assert reads_as(text, volume, volume=True).coordinates.centres()[-1, -1, -1] == pytest.approx(
        [1.5, 2**1.5, 5]
    )
    assert "--volume" in said(reads_as(text, volume[0, ::-1]))[-1]


def test_lines_below_the_points_are_named(lists, refused):
    stations = table("name,x,y,v", [f"S{k}" for k in V], X, Y, V)
    refused(stations + f"Total,{X.sum()},{Y.sum()},{V.sum()}\n", "line 42", "total")
    refused(table("x,y,v", X, Y, V) + "end of data\n", "line 42")
    refused(stations + "-----\n", "line 42", "1 cell")
    lists(stations + "Total Station,1.5,2.5,3\n", (np.r_[X, 1.5], np.r_[Y, 2.5]), values=np.r_[V, 3])
    refused(table("name,x,y", [f"S{k}" for k in V], X, Y), "no column of values", "--unweighted")


def test_a_row_takes_little_memory(load):
    rows = np.random.default_rng(0).uniform(0, 999, (3, 100_000)).round(4)
    data = table("x,y,v", *rows).encode()
    load(table("x,y,v", X, Y, V))  # so that imports do not count
    tracemalloc.start()
    try:
        load(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200 * rows.shape[1]

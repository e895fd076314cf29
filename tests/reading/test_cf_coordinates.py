"""Where CF says that a variable's cells lie, by path and through xarray alike."""

import netCDF4  # noqa: F401  (it warns on import, which no test may)
import numpy as np
import pytest
import writers
import xarray
from notes import said

from wassimg.measures.coordinates import DEGREES

VALUES = np.random.default_rng(3).integers(1, 99, (4, 5)).astype("f4")
X, Y = 101 + 2.0 * np.arange(5), 60 - 3.0 * np.arange(4)
ROW, COLUMN = np.indices(VALUES.shape)
LON, LAT = 170 + 4.0 * COLUMN + ROW, 50.0 - ROW + 0.1 * COLUMN**2
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
POLE = {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 39.25}
CURVED = {"lon": (("y", "x"), LON, EAST), "lat": (("y", "x"), LAT, NORTH)}


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4", "xarray"])
def read(request, load, tmp_path):
    def read(variables, **options):
        if request.param != "xarray":
            return load(writers.netcdf(variables, request.param), **options)
        (tmp_path / "file.nc").write_bytes(writers.netcdf(variables))
        with xarray.open_dataset(tmp_path / "file.nc") as dataset:
            return load(dataset, **options)

    return read


def assert_placed(density, values, *centres, unit=DEGREES):
    np.testing.assert_allclose(density.mass * density.total, values, rtol=1e-12)
    np.testing.assert_allclose(density.coordinates.centres(), np.stack(np.broadcast_arrays(*centres), -1))
    assert density.coordinates.unit == unit


def axes(x=X, y=Y, names="xy", units=({}, {})):
    return {name: ((name,), centres, unit) for name, centres, unit in zip(names, (x, y), units, strict=True)}


def test_axes_in_any_order_and_direction(read):
    assert_placed(read(axes() | {"v": (("y", "x"), VALUES, {})}), VALUES, X, Y[:, None], unit="")
    stored = VALUES[::-1, ::-1].T
    density = read(axes(X[::-1], Y[::-1]) | {"v": (("x", "y"), stored, {})})
    assert_placed(density, VALUES, X, Y[:, None], unit="")
    np.testing.assert_allclose(density.turn.undone_in(density.mass * density.total), stored)


def test_gaussian_latitudes_and_longitudes_across_their_seam(read):
    lat, lon = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(4)[0])), np.arange(357.0, 362)
    density = read(axes(lon % 360, lat, ("lon", "lat")) | {"v": (("lat", "lon"), VALUES, {})})
    assert_placed(density, VALUES[::-1], lon, lat[::-1, None])


def test_an_axis_out_of_order_still_places_its_cells(read):
    x = X[[0, 2, 1, 3, 4]]
    assert_placed(read(axes(x) | {"v": (("y", "x"), VALUES, {})}), VALUES, x, Y[:, None], unit="")


@pytest.mark.parametrize("attributes", [{"coordinates": "lat lon"}, {}])
def test_longitudes_and_latitudes_for_each_cell(read, attributes):
    field = {"v": (("time", "y", "x"), VALUES[None], attributes)}
    assert_placed(read(CURVED | field), VALUES, LON, LAT)
    counted = axes(np.arange(5.0), np.arange(4.0))
    assert_placed(read(counted | CURVED | field), VALUES[::-1], LON[::-1], LAT[::-1])
    transposed = CURVED | {"lon": (("x", "y"), LON.T, EAST)}
    assert_placed(read(transposed | field), VALUES, LON, LAT)


def test_coordinates_that_move_are_packed_or_are_missing(read):
    dimensions = ("Time", "south_north", "west_east")
    lon = np.int16([LON, np.where(ROW == 0, -1, LON + 1)])
    variables = {
        "XLONG": (dimensions, lon, {"units": "degree_east", "_FillValue": -1, "add_offset": 0.5}),
        "XLAT": (dimensions, [LAT, LAT], {"units": "degree_north"}),
        "rain": (dimensions, [VALUES, VALUES], {"coordinates": "XLONG XLAT"}),
    }
    assert_placed(read(variables, frame=1), VALUES, np.where(ROW == 0, np.nan, LON + 1.5), LAT)


def test_a_rotated_pole_goes_with_its_axes(read):
    rotated = axes(X, Y, ("rlon", "rlat"), [{"units": "degrees"}] * 2)
    density = read(
        rotated | {"pole": ((), np.int32(0), POLE), "v": (("rlat", "rlon"), VALUES, {"grid_mapping": "pole"})}
    )
    assert_placed(density, VALUES, X, Y[:, None], unit="deg")
    assert dict(density.coordinates.system.definition) == POLE


def test_without_its_mapping_a_rotated_grid_has_its_true_coordinates(read):
    true = {name: (("rlat", "rlon"), *rest) for name, (_, *rest) in CURVED.items()}
    field = {"v": (("rlat", "rlon"), VALUES, {"grid_mapping": "pole", "coordinates": "lon lat"})}
    density = read(axes(X, Y, ("rlon", "rlat"), [{"units": "degrees"}] * 2) | true | field)
    assert_placed(density, VALUES, LON, LAT)


def test_what_is_left_aside_is_noted(read):
    metres, field = axes(units=[{"units": "m"}] * 2), {"v": (("y", "x"), VALUES, {"grid_mapping": "crs"})}
    assert "lacks its grid mapping 'crs'" in said(read(metres | field))[0]
    assert read(metres | CURVED | field).coordinates.in_degrees.unit == "degrees"
    holed = CURVED | {"lon": (("y", "x"), np.where(LON.min() < LON, LON, np.nan), EAST)}
    assert "not by its longitudes" in said(read(metres | holed | field))[1]
    assert "only some of its axes" in said(read({"x": metres["x"]} | field))[0]
    assert "'m' and 's'" in said(read(axes(units=[{"units": "m"}, {"units": "s"}]) | field))[0]


def test_stations_are_a_list_of_points_for_each_time(read):
    stations = {"lon": (("station",), LON[0], EAST), "lat": (("station",), LAT[0], NORTH)}
    named = {"coordinates": "lon lat"}
    for field in ((("time", "station"), VALUES, named), (("station", "time"), VALUES.T, named)):
        density = read(stations | {"v": field}, frame=2)
        assert_placed(density, VALUES[2, :, None], LON[0, :, None], LAT[0, :, None])
        assert density.frames == 4 and density.coordinates.is_scattered
    assert read(stations | {"v": (("station",), VALUES[0], named)}).shape == (5, 1)


def test_an_unstructured_grid_in_radians(read):
    cells = {
        f"c{name[:3]}": (("cell",), np.radians(angles[0]), {"standard_name": name, "units": "radian"})
        for name, angles in (("longitude", LON), ("latitude", LAT))
    }
    density = read(cells | {"v": (("cell",), VALUES[0], {"coordinates": "clat clon"})})
    assert_placed(density, VALUES[0, :, None], LON[0, :, None], LAT[0, :, None])


def test_a_data_array_of_one_axis_is_a_list_of_points(load, refused):
    spots = xarray.DataArray(VALUES[0], {"x": ("spot", X), "y": ("spot", X**2), "z": ("spot", -X)}, "spot")
    assert_placed(flat := load(spots), VALUES[0, :, None], X[:, None], X[:, None] ** 2, unit="")
    assert "'z' was left aside; --volume" in said(flat)[0]
    assert load(spots, volume=True).coordinates.centres().shape == (5, 1, 3)
    refused(spots.drop_vars("y"), "list of points")


def test_rioxarray_keeps_the_system_in_a_coordinate(load):
    mapping = ((), 0, {"crs_wkt": "GEOGCS[]", "GeoTransform": "100 2 0 61.5 0 -3"})
    array = xarray.DataArray(
        VALUES[None], {"band": [1], "y": Y, "x": X, "spatial_ref": mapping}, ("band", "y", "x")
    )
    assert load(array).coordinates.system.definition == (("crs_wkt", "GEOGCS[]"),)


def test_a_data_array_without_a_y_axis_keeps_its_rows(reads_as):
    reads_as(xarray.DataArray(VALUES, dims=("x", "y")), VALUES)
    reads_as(xarray.DataArray(VALUES, [range(4), range(5)]), VALUES)


def test_a_swath_in_plain_hdf5(load):
    swath = writers.hdf5(
        lambda file: file.update({"geo/Longitude": LON, "geo/Latitude": LAT, "data/rain": VALUES})
    )
    assert_placed(load(swath), VALUES, LON, LAT)
    loose = writers.hdf5(lambda file: file.update(lon=X, lat=Y, rain=VALUES))
    assert "not attached" in said(load(loose))[0]

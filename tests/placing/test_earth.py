"""Files on the Earth, as their own libraries write them, against POT on pyproj's great circles."""

import subprocess
import sys

import netCDF4  # noqa: F401  (it warns on import, which no test may)
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import writers
import xarray
from rasterio import Affine
from scipy.spatial.distance import cdist

import wassimg

SHAPE = (6, 8)
A, B = VALUES = np.random.default_rng(17).random((2, *SHAPE)) ** 3
ROW, COLUMN = np.indices(SHAPE)
KILOMETRES = 6371.0088
US_FOOT = 1200 / 3937
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def arcs(starts, ends):
    """Kilometres between all places of two pairs of longitudes and latitudes."""
    starts, ends = (np.reshape(np.broadcast_arrays(*places), (2, -1)) for places in (starts, ends))
    angles = np.broadcast_arrays(*starts[..., None], *ends)
    return pyproj.Geod(a=KILOMETRES, f=0).inv(*(np.array(angle, float) for angle in angles))[2]


def straight(starts, ends):
    return cdist(*(np.reshape(places, (2, -1)).T for places in (starts, ends)))


def raster(values, transform, system, **tags):
    profile = {"driver": "GTiff", "width": values.shape[1], "height": len(values), "count": 1}
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile, dtype=values.dtype, crs=system, transform=transform) as file:
            file.write(values, 1)
            file.update_tags(**tags)
        return memory.read()


def centres(transform):
    return np.tensordot(np.reshape(transform, (3, 3))[:2], [COLUMN + 0.5, ROW + 0.5, np.ones(SHAPE)], 1)


def in_degrees(places, system):
    return pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*places)


def globe(values, longitudes, latitudes):
    return xarray.DataArray(values, [("lat", latitudes), ("lon", longitudes)], name="v")


def stations(values, longitudes, latitudes):
    places = {"lon": ("station", np.ravel(longitudes)), "lat": ("station", np.ravel(latitudes))}
    return xarray.DataArray(np.ravel(values), places, "station", "v")


def saved(data):
    return bytes(data.to_netcdf(engine="netcdf4"))


@pytest.mark.parametrize("store", [saved, xarray.DataArray.copy])
def test_gaussian_latitudes_against_an_even_globe_that_is_cut_elsewhere(measures, store):
    gaussian = np.arange(8) * 45.0, np.degrees(np.arcsin(np.polynomial.legendre.leggauss(6)[0]))
    even = np.arange(8) * 45.0 - 170, np.linspace(90, -90, 6)
    lengths = arcs(np.meshgrid(*gaussian), np.meshgrid(*even))
    result = measures(store(globe(A, *gaussian)), store(globe(B, *even)), VALUES, lengths, model=None)
    assert result.model == "discrete" and "--per-area" in "".join(result.notes)


def test_one_field_is_at_no_distance_from_itself_however_it_is_stored(compare):
    longitudes, latitudes = np.arange(8) * 45 + 0.1, np.linspace(-70.3, 71.1, 6)
    field, places = globe(A, longitudes, latitudes), np.meshgrid(longitudes, latitudes)
    rolled = field.assign_coords(lon=(longitudes + 180) % 360 - 180)
    each = {
        name: (("j", "i"), angles.astype("f4")) for name, angles in zip(("lon", "lat"), places, strict=True)
    }
    for other in (
        rolled,
        rolled.sortby("lon"),
        saved(field.T[::-1, ::-1]),
        saved(xarray.DataArray(A, each, ("j", "i"), "v")),
        saved(stations(A, *places)[::-1]),
        field.to_dataframe().to_csv(),
        raster(A[::-1], Affine(45, 0, -22.4, 0, -28.28, 85.24), "EPSG:4326"),
    ):
        assert compare(field, other).upper < 1e-9 and compare(other, field).upper < 1e-9


def test_a_rotated_pole_against_itself_and_against_plain_degrees(measures):
    axes = np.arange(8) * 3.0 - 12, np.arange(6) * 4.0 - 9

    def rotated(values):
        scales = {
            name: ((name,), axis, {"units": "degrees"})
            for name, axis in zip(("rlon", "rlat"), axes, strict=True)
        }
        data = ("rlat", "rlon"), values, {"grid_mapping": "pole"}
        return writers.netcdf(scales | {"pole": ((), np.int8(0), POLE), "v": data})

    places, plain = in_degrees(np.meshgrid(*axes), pyproj.CRS.from_cf(POLE)), (axes[0] + 15, axes[1] + 50)
    measures(rotated(A), rotated(B), VALUES, arcs(places, places))
    measures(rotated(A), globe(B, *plain), VALUES, arcs(places, np.meshgrid(*plain)))
    measures(globe(A, *plain), rotated(B), VALUES, arcs(np.meshgrid(*plain), places))


def test_cells_without_a_place_must_be_empty(measures, compare):
    places, is_off = (175 + 2.0 * COLUMN + ROW, 60 + ROW + 0.1 * COLUMN**2), ROW + COLUMN < 2

    def swath(values):
        angles = {
            name: (("j", "i"), np.where(is_off, -999.0, angle), {"_FillValue": -999.0})
            for name, angle in zip(("nav_lon", "nav_lat"), places, strict=True)
        }
        return writers.netcdf(angles | {"v": (("j", "i"), values, {"coordinates": "nav_lon nav_lat"})})

    measures(*map(swath, VALUES * ~is_off), VALUES * ~is_off, arcs(places, places))
    with pytest.raises(wassimg.InputError, match="3 cells that its coordinates give no place"):
        compare(swath(A), swath(B))


def test_stations_default_to_kilometres(measures):
    starts, ends = np.random.default_rng(1).uniform((-180, -90), (180, 90), (2, 48, 2)).transpose(0, 2, 1)
    table = stations(B, *ends).to_dataframe().to_csv(index=False)
    result = measures(saved(stations(A, *starts)), table, VALUES, arcs(starts, ends), units=None, model=None)
    assert (result.units, result.model, result.source_shape) == ("map", "discrete", (48, 1))


SYSTEMS = {
    "a UTM zone": ("EPSG:32610", 1),
    "US feet": ("EPSG:2227", US_FOOT),
    "web Mercator": ("EPSG:3857", 1),
    "northing first": ("EPSG:3035", 1),
    "Albers by its parameters": ("+proj=aea +lat_0=23 +lon_0=-96 +lat_1=29.5 +lat_2=45 +datum=WGS84", 1),
    "a conic in feet": ("+proj=lcc +lat_0=36 +lon_0=-120 +lat_1=37 +lat_2=38 +x_0=9e5 +units=ft", 0.3048),
    "polar": ("+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-44 +a=6378273 +b=6356889.449", 1),
    "MODIS": ("+proj=sinu +R=6371007.181", 1),
    "kilometres": ("+proj=laea +lat_0=40 +lon_0=-100 +datum=WGS84 +units=km", 1000),
    "Mollweide": ("ESRI:54009", 1),
}


@pytest.mark.parametrize("way", ["GeoTIFF", "rioxarray", "NetCDF"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_two_systems_meet_on_the_sphere_in_the_sources_unit(measures, name, way):
    system, metres = SYSTEMS[name]
    corner = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(-122, 38)
    own = Affine(5000 / metres, 0, corner[0], 0, -5000 / metres, corner[1])
    other = Affine(4000, 0, 60_000, 0, -6000, 4_220_000)
    source = raster(A, own, system)
    if way != "GeoTIFF":
        with rasterio.MemoryFile(source) as file, rioxarray.open_rasterio(file.name) as opened:
            source = opened.load() if way == "rioxarray" else saved(opened.rename("v"))
    lengths = arcs(in_degrees(centres(own), system), in_degrees(centres(other), 32611))
    measures(source, raster(B, other, "EPSG:32611"), VALUES, lengths * 1000 / metres)


def test_degrees_against_a_projection_give_kilometres(measures):
    axes, grid = (np.arange(8) * 0.2 + 14, np.arange(6) * 0.1 + 50), Affine(9e3, 0, 4e5, 0, -9e3, 56e5)
    lengths = arcs(np.meshgrid(*axes), in_degrees(centres(grid), 32633))
    measures(globe(A, *axes), raster(B, grid, "EPSG:32633"), VALUES, lengths)
    measures(raster(B, grid, "EPSG:32633"), globe(A, *axes), VALUES[::-1], 1000 * lengths.T)


@pytest.mark.parametrize("tags", [{}, {"AREA_OR_POINT": "Point"}], ids=str)
def test_turned_and_sheared_rasters_in_one_system_are_flat(measures, tags):
    grids = Affine(90, 30, 5e5, -10, -120, 4e6), Affine(0, 100, 5e5, 100, 0, 4e6 - 500)
    files = raster(A, grids[0], "EPSG:32633", **tags), raster(B, grids[1], "EPSG:32633")
    assert measures(*files, VALUES, straight(*map(centres, grids)), model=None).model == "discrete"


def test_one_system_in_two_descriptions_and_units_stays_flat(measures):
    grid = Affine(20_000, 0, 7e5, 0, -20_000, 5e6)
    x, y = centres(grid) / 1000
    mapping = {key: value for key, value in pyproj.CRS(32633).to_cf().items() if key != "crs_wkt"}
    scales = {"x": (("x",), x[0], {"units": "km"}), "y": (("y",), y[:, 0], {"units": "km"})}
    data = {"crs": ((), np.int8(0), mapping), "v": (("y", "x"), A, {"grid_mapping": "crs"})}
    measures(writers.netcdf(scales | data), raster(B, grid, "EPSG:32633"), VALUES, straight((x, y), (x, y)))


def test_a_geostationary_satellites_scan_angles(measures):
    height, angles = 35786023.0, (np.linspace(-0.05, 0.02, 8), np.linspace(0.09, 0.04, 6))
    mapping = {
        "grid_mapping_name": "geostationary", "perspective_point_height": height, "sweep_angle_axis": "x",
        "longitude_of_projection_origin": -75.0, "latitude_of_projection_origin": 0.0,
    }  # fmt: skip

    def scan(values):
        scales = {name: ((name,), axis, {"units": "rad"}) for name, axis in zip("xy", angles, strict=True)}
        data = ("y", "x"), values, {"grid_mapping": "imager"}
        return writers.netcdf(scales | {"imager": ((), np.int8(0), mapping), "v": data})

    places = in_degrees(np.multiply(np.meshgrid(*angles), height), pyproj.CRS.from_cf(mapping))
    plain = np.arange(8) * 3.0 - 95, np.arange(6) * 3.0 + 15
    measures(scan(A), globe(B, *plain), VALUES, arcs(places, np.meshgrid(*plain)))


@pytest.mark.parametrize(("step", "model"), [(0.01, "semidiscrete"), (1, "discrete")])
def test_only_a_small_window_is_laid_flat_unasked(compare, step, model):
    axes = 10 + step * np.arange(8), 60 + step * np.arange(6)
    pair = globe(A, *axes), globe(B, *axes)
    assert compare(*pair).model == model
    assert " %" in "".join(compare(*pair, model="semidiscrete").notes)
    assert "--units map" in "".join(compare(*pair, units=None).notes)


def test_pixels_count_the_width_of_the_middle_cell(measures):
    axes = np.arange(8) * 0.5, np.arange(6) * 10.0 + 30
    width, places = np.radians(0.5) * KILOMETRES * np.cos(np.radians(60)), np.meshgrid(*axes)
    pair = globe(A[:5], axes[0], axes[1][1:]), globe(B, *axes)
    lengths = arcs(np.meshgrid(axes[0], axes[1][1:]), places)
    measures(*pair, (A[:5], B), lengths / width, units="pixels")


def test_per_area_weighs_each_belt(measures):
    axes = np.arange(8) * 45.0, np.arange(6) * 30.0 - 75
    areas, places = np.cos(np.radians(axes[1]))[:, None], np.meshgrid(*axes)
    result = measures(globe(A, *axes), globe(B, *axes), VALUES * areas, arcs(places, places), per_area=True)
    assert result.source_mass == pytest.approx(
        4 * np.pi * KILOMETRES**2 * (A * areas).sum() / areas.sum() / 8
    )


def test_without_pyproj_only_two_systems_are_refused(compare, monkeypatch):
    grid = Affine(90, 0, 5e5, 0, -90, 4e6)
    files = [raster(A, grid, f"EPSG:{code}") for code in (32701, 32702)]
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert compare(files[0], files[0], model="discrete").distance == 0
    with pytest.raises(wassimg.InputError, match="pip install pyproj"):
        compare(*files)


def test_degrees_and_one_system_import_no_geodesy(folder):
    (folder / "a.nc").write_bytes(saved(globe(A, np.arange(8.0), np.arange(6.0))))
    (folder / "a.tif").write_bytes(raster(A, Affine(1, 0, 0, 0, -1, 9), "EPSG:4326"))
    (folder / "b.tif").write_bytes(writers.geotiff(A))
    program = """if True:
        import sys, wassimg
        for pair in ("a.nc", "a.tif"), ("b.tif", "b.tif"):
            wassimg.compare(*pair, units="map", model="discrete")
        sys.exit(" ".join({"pyproj", "astropy"} & set(sys.modules)) or None)
    """
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_projection_without_a_name_is_told_by_its_longitudes_and_latitudes(measures):
    """As where xarray has left the grid mapping behind."""
    grids = Affine(9e3, 0, 7e5, 0, -9e3, 56e5), Affine(7e3, 0, 7.1e5, 0, -7e3, 55.9e5)

    def unnamed(values, grid, system):
        (x, y), angles = centres(grid) / 1000, in_degrees(centres(grid), system)
        axes = {"x": ("x", x[0], {"units": "km"}), "y": ("y", y[:, 0], {"units": "km"})}
        each = {name: (("y", "x"), angle) for name, angle in zip(("lon", "lat"), angles, strict=True)}
        return xarray.DataArray(values, axes | each, ("y", "x"))[::-1]

    source, starts = unnamed(A, grids[0], 32633), in_degrees(centres(grids[0]), 32633)
    flat, curved = straight(*map(centres, grids)) / 1000, arcs(starts, in_degrees(centres(grids[1]), 32634))
    for system, lengths in (32633, flat), (32634, curved):
        measures(source, unnamed(B, grids[1], system), VALUES, lengths)
        measures(source, raster(B, grids[1], system), VALUES, lengths)
        measures(raster(B, grids[1], system), source, VALUES[::-1], 1000 * lengths.T)
    plain = np.arange(8) * 0.2 + 17, np.arange(6) * 0.1 + 50
    measures(source, globe(B, *plain), VALUES, arcs(starts, np.meshgrid(*plain)))


@pytest.mark.parametrize("mappings", ["utm: x y wgs: lat lon", "wgs: lat lon utm: x y"])
def test_of_two_grid_mappings_the_axes_have_the_projection(compare, mappings):
    grid = Affine(90, 0, 5e5, 0, -90, 4e6)
    x, y = centres(grid)
    systems = {
        name: ((), np.int8(0), pyproj.CRS(code).to_cf()) for name, code in (("wgs", 4326), ("utm", 32633))
    }
    data = {
        "x": (("x",), x[0], {}),
        "y": (("y",), y[:, 0], {}),
        "v": (("y", "x"), A, {"grid_mapping": mappings}),
    }
    assert compare(writers.netcdf(systems | data), raster(A, grid, 32633), model="discrete").distance == 0

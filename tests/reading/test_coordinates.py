"""Where each format says that its grid lies: which way is up, corner or centre, and the order of spacings."""

import netCDF4  # noqa: F401  (it warns on import, which no test may)
import numpy as np
import pytest
import tifffile
import writers
import xarray
from notes import said
from writers import written

# The picture's 10 x 6 cells, each 2 wide and 3 high, from the top left corner (100, 500).
X, Y = 101 + 2.0 * np.arange(10), 498.5 - 3.0 * np.arange(6)


def netcdf(values, x, y, order=("y", "x"), **attributes):
    return writers.netcdf(
        {"x": (("x",), x, attributes), "y": (("y",), y, attributes), "v": (order, values, {})}
    )


def axis_grid(values, x, y, corner="", separator=","):
    rows = [[corner, *x], *([place, *row] for place, row in zip(y, values, strict=True))]
    return "\n".join(separator.join(map(str, row)) for row in rows)


def table(values, header, row="{x},{y},{v}"):
    cells = [(x, y, values[i, j]) for j, x in enumerate(X) for i, y in enumerate(Y)]
    return header + "\n" + "\n".join(row.format(x=x, y=y, v=v, n=n) for n, (x, y, v) in enumerate(cells))


def transformed(values, matrix):
    return written(tifffile.imwrite, values, extratags=[(34264, "d", 16, [*matrix, *[0] * 7, 1])])


PLACED = {
    "GeoTIFF": lambda p: writers.geotiff(p, 100, 500, 2, 3),
    "GeoTIFF of points": lambda p: writers.geotiff(p, 101, 498.5, 2, 3, point=True),
    "GeoTIFF, south up": lambda p: transformed(p[::-1], [2, 0, 0, 100, 0, 3, 0, 482]),
    "ESRI corner": lambda p: writers.esri(p, "xllcorner 100\nyllcorner 482\ndx 2\ndy 3"),
    "ESRI centre": lambda p: writers.esri(p, "XLLCENTER 101\nYLLCENTER 483,5\ndx 2\ndy 3"),
    "NetCDF": lambda p: netcdf(p, X, Y),
    "NetCDF, both reversed": lambda p: netcdf(p[::-1, ::-1], X[::-1], Y[::-1].astype("f4")),
    "NetCDF, x first": lambda p: netcdf(p[::-1].T, X, Y[::-1], ("x", "y")),
    "xarray": lambda p: xarray.DataArray(p[::-1].T, [("easting", X), ("northing", Y[::-1])]),
    "FITS": lambda p: writers.fits(p, CDELT1=2, CDELT2=3, CRPIX1=2, CRPIX2=1, CRVAL1=103, CRVAL2=483.5),
    "FITS matrix": lambda p: writers.fits(p, CD1_1=2, CD2_2=3, CRVAL1=99, CRVAL2=480.5),
    "axes": lambda p: axis_grid(p, X, Y),
    "axes, y rising": lambda p: "Dose, plane 3\n" + axis_grid(p[::-1], X, Y[::-1], "Y / X"),
    "axes between spaces": lambda p: axis_grid(p, X, Y, "", "  "),
    "axes with decimal commas": lambda p: axis_grid(p, X, Y, "mm", ";").replace(".", ","),
    "axes, x down": lambda p: axis_grid(p.T, Y, X, "x\\y", "\t"),
    "points": lambda p: table(p, "x,y,value"),
    "points, no header": lambda p: table(p, ""),
    "points, other names": lambda p: table(p, "r,z,dose"),
    "points, # header": lambda p: table(p, "# run 7\n# x, y, dye in water [kg/m3]"),
    "points, # header with spaces": lambda p: table(p, "# x [m] y [m] dye in water"),
    "points, any columns": lambda p: table(p, ";Town;Value;Y (m);X (m)", "{n};Ulm;{v};{y};{x}").replace(
        ".", ","
    ),
    "points, a row of units": lambda p: table(p, "x,y,value\nmm,mm,Gy"),
    "points from R": lambda p: table(p, '"x" "y" "v"', '"{n}" {x} {y} {v}'),
}


@pytest.mark.parametrize("kind", PLACED)
def test_one_grid_in_every_format(reads_as, picture, kind):
    place = reads_as(PLACED[kind](picture), picture).coordinates
    np.testing.assert_allclose(place.centres(), np.dstack(np.meshgrid(X, Y)), rtol=1e-14)


def test_calibration_is_a_pixel_size_and_dots_per_inch_are_none(load, picture):
    def place(**keywords):
        return load(written(tifffile.imwrite, picture, **keywords)).coordinates

    imagej = place(imagej=True, resolution=(2, 4), metadata={"unit": "\\u00B5m"})
    ome = place(ome=True, metadata={"PhysicalSizeX": 0.5, "PhysicalSizeY": 250, "PhysicalSizeYUnit": "nm"})
    for found in (imagej, ome):
        assert found.cells.steps.diagonal() == pytest.approx((0.5, 0.25))
        assert (found.has_position, found.unit) == (False, "µm")
    assert place(resolution=(300, 300), resolutionunit="INCH") is None
    assert place(imagej=True, resolution=(72, 72), metadata={"unit": "inch"}) is None


def test_uneven_axes_give_the_way_up_and_their_places(reads_as, picture):
    density = reads_as(netcdf(picture[::-1], X, np.arange(6.0) ** 2), picture)
    assert density.coordinates.centres()[:, 0, 1] == pytest.approx([25, 16, 9, 4, 1, 0])


def test_a_data_array_without_a_y_axis_keeps_its_rows(reads_as, picture):
    reads_as(xarray.DataArray(picture, dims=("x", "y")), picture)
    reads_as(xarray.DataArray(picture, [range(6), range(10)]), picture)


def test_longitudes_may_cross_their_seam(reads_as, picture):
    array = xarray.DataArray(picture, [("lat", -np.arange(6.0)), ("lon", np.arange(355, 365) % 360)])
    place = reads_as(array, picture).coordinates
    assert (place.centres()[0, :, 0].tolist(), place.unit) == (list(range(355, 365)), "degrees")


def test_cells_that_are_left_out_are_empty_in_any_order(reads_as, picture):
    picture[:, 3:6] = 0
    keep = np.random.default_rng(2).permutation(np.flatnonzero(picture))
    for step, digits in ((1, "%d"), (1 / 3, "%.2f"), (0.1, "%.17g")):
        reads_as(writers.points(picture, step=step, digits=digits, keep=keep), picture)
    reads_as("x,y,n\n0,0,1\n2,1,2\n5,1,3\n", [[0, 0, 2, 0, 0, 3], [1, 0, 0, 0, 0, 0]])
    reads_as("row,col,n\n0,0,1\n1,1,2\n", [[1, 0], [0, 2]])


def test_without_a_header_an_incomplete_list_is_an_image(load, picture):
    density = load(writers.points(picture, "", x=7, keep=np.s_[1:]))
    assert density.shape == (59, 3) and "list of points" in said(density)[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,v\n0,0,1\n1,0,1\n0,0,2\n", ["lines 2 and 4", "same point"]),
        ("x,y,v\n0,0,1\n1,0,-1\n", ["line 3", "--clip"]),
        ("x,y,v\n#REF!,0,1\n1,0,1\n2,0,1\n", ["line 2", "#REF!"]),
        ("x,y,v\n0,0,1\n1,,1\n", ["line 3", "coordinate"]),
        ("x,y,v\n0,0,1\n1,0,1\n1,1\n", ["line 4", "2 cells"]),
        ("x,y,a,b\n0,0,1,2\n1,0,1,2\n", ["--field", "0 'a', 1 'b'"]),
        ("y/x,2,4\n7,1,1\nNA,1,1\n9,1,1\n", ["line 3", "'NA'"]),
        (",2,4,6\n7,1,1,1\n8,1,-1,1\n", ["line 3", "number 3", "--clip"]),
        ("ncols 2\nnrows 2\n1 2 3\n", ["3 values", "2x2"]),
        ("ncols 2\nnrows 1\n1 two\n", ["line 3", "'two'"]),
    ],
)
def test_doubt_is_refused_with_its_cause(refused, text, words):
    refused(text, *words)


def test_a_note_says_where_the_axes_were_found(reads_as):
    assert "line 2 and" in said(reads_as("Plane\nmm,2,4\n9,1,2\n8,3,4\n", [[1, 2], [3, 4]]))[0]


def test_a_column_is_found_without_its_unit(reads_as):
    reads_as("# x, y, gas [-], Dye [kg/m3]\n0,0,9,1\n1,0,9,2\n", [[1, 2]], field="dye")


def test_the_labels_of_a_data_frame_are_no_coordinates(reads_as, picture):
    for first in (0, 10):
        assert reads_as(axis_grid(picture, range(10), range(first, first + 6)), picture).coordinates is None


def test_an_unmarked_axis_stays_pixels_with_a_note(reads_as, picture):
    values = np.vstack([X, picture])
    assert "looks like an axis" in said(reads_as(written(np.savetxt, values), values))[0]
    assert "first column" in said(reads_as(written(np.savetxt, values.T), values.T))[0]

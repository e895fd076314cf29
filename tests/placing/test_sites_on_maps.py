"""A partition in the density's own coordinates."""

import json

import numpy as np
import pytest
import shapely
import writers
from commands import refusal, rows, run

import wassimg

TOWN = np.ones((16, 32), "f4")
HALF = 16 * 0.382598  # pixels: the mean way in each half of the town to its middle


def partition(folder, image, sites, *options):
    (folder / "town.tif").write_bytes(image)
    (folder / "sites.csv").write_text(sites)
    code, out, err = run("partition", "town.tif", "sites.csv", "--json", *options)
    assert code == 0, err
    return json.loads(out), err


@pytest.mark.parametrize(
    ("header", "options", "units", "length"),
    [("x,y", ["--units", "map"], "map", 100), ("Easting,Northing", [], "map", 100),
     ("easting,northing", ["--units", "pixels"], "pixels", 1), ("x,y", ["--pixel-size", 0.1], "map", 0.1)],
)  # fmt: skip
def test_sites_in_the_maps_coordinates(folder, header, options, units, length):
    sites = f"{header}\n500800,3999200\n502400,3999200\n"
    record, _ = partition(folder, writers.geotiff(TOWN), sites, *options, "--cells", "cells.json")
    assert (record["units"], record["distance"]) == (units, pytest.approx(HALF * length, 1e-3))
    west = json.loads((folder / "cells.json").read_text())["features"][0]["geometry"]
    assert shapely.geometry.shape(west).bounds == pytest.approx(
        (500_000, 3_998_400, 501_600, 4_000_000), abs=20
    )


def test_longitude_and_latitude_give_kilometres_and_cells_in_degrees(folder):
    image = writers.geotiff(TOWN, 350, 60.08, 0.02, 0.01, epsg=4326)
    sites = "lat,lon,mass\n60,-9.84,1\n60,-9.52,1\n"
    record, err = partition(folder, image, sites, "--cells", "cells.json", "--weights", "weights.csv")
    assert record["distance"] == pytest.approx(HALF * 1.11195, 1e-3) and "kilometres" in err
    east = json.loads((folder / "cells.json").read_text())["features"][1]["geometry"]
    assert shapely.geometry.shape(east).bounds == pytest.approx((-9.68, 59.92, -9.36, 60.08), abs=0.004)
    site = rows((folder / "weights.csv").read_text())[0]
    assert (site["x"], float(site["mean_distance"])) == ("-9.84", pytest.approx(record["distance"], 0.01))


def test_sites_that_are_on_another_map_or_on_none_are_refused(folder):
    _, err = partition(folder, writers.geotiff(TOWN), "x,y\n500800,3999200\n")
    assert "--units map" in err
    (folder / "sites.csv").write_text("lon,lat\n15,36\n")
    assert "EPSG:32633" in refusal("partition", "town.tif", "sites.csv")
    np.save("town.npy", TOWN)
    assert "--extent" in refusal("partition", "town.npy", "sites.csv")
    assert run("partition", "town.npy", "sites.csv", "--extent", 14, 16, 35, 37)[0] == 0


def test_without_a_map_sites_count_from_the_top_left_corner():
    tall = np.ones((8, 32))
    for keywords, points in (({}, [[4, 4], [12, 4]]), ({"units": "pixels"}, [[8, 4], [24, 4]])):
        result = wassimg.partition(tall, points, pixel_size=(0.5, 1), **keywords)
        assert result.distance == pytest.approx(HALF / (1 if keywords else 2), 2e-3)
    with pytest.raises(wassimg.InputError, match="--pixel-size"):
        wassimg.partition(tall, [[1, 1]], units="map")

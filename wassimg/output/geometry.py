"""The cells of a partition as shapes, and as GeoJSON."""

import json
from collections.abc import Iterator

import numpy as np
import shapely

from wassimg.measures import Sites
from wassimg.output.encodings import finite_or_none
from wassimg.output.exports import site_columns, site_names
from wassimg.placing.site_plane import SitePlane
from wassimg.results import Partition
from wassimg.transport.geometry.cells.shapes import cell_shapes


def image_cells(sites: Sites, result: Partition, plane: SitePlane) -> list[shapely.Geometry]:
    """In the image's coordinates."""
    rows, columns = result.labels.shape
    weights = np.where(sites.mass > 0, result.weights / plane.length, np.nan)
    return cell_shapes(plane.to_image(sites.points), weights, *(plane.pixel * (columns, rows)))


def pixel_cells(cells: list[shapely.Geometry], plane: SitePlane) -> list[shapely.Geometry]:
    return list(shapely.transform(cells, lambda points: points / plane.pixel))


def geojson(
    cells: list[shapely.Geometry], sites: Sites, result: Partition, plane: SitePlane
) -> Iterator[bytes]:
    """A feature a line, in the sites' order and coordinates, with outer rings anticlockwise."""
    shapes = shapely.orient_polygons(shapely.transform(cells, plane.from_image))
    columns = site_columns(sites, result)
    yield b'{"type": "FeatureCollection", "features": [\n'
    for index, (name, shape) in enumerate(zip(site_names(sites), shapes, strict=True)):
        properties = {"name": name} | {key: finite_or_none(column[index]) for key, column in columns.items()}
        outline = "null" if shape.is_empty else shapely.to_geojson(shape)
        head = json.dumps({"type": "Feature", "id": index, "properties": properties})
        feature = f'{head[:-1]}, "geometry": {outline}}}'
        yield feature.encode() + (b",\n" if index + 1 < len(shapes) else b"\n")
    yield b"]}\n"

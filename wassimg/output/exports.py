"""Weights, gradients, plans and labels as files."""

import io
from collections.abc import Iterator

import numpy as np
from PIL import Image

from wassimg.measures import Floats, Sites
from wassimg.output.encodings import csv_line, npy_file
from wassimg.output.text import inert_name
from wassimg.results import Partition, Plan

MOST_PNG_LABELS = 1 << 16
_ROWS_AT_ONCE = 1 << 16


def number_grid(values: Floats, suffix: str) -> Iterator[bytes]:
    """In CSV, the slices of a volume follow each other, and a list of points has a line for each."""
    if suffix == ".npy":
        yield npy_file(values)
    else:
        rows = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
        yield from (csv_line(row.tolist()) for row in rows)


def plan_table(plan: Plan) -> Iterator[bytes]:
    ends = ("source", plan.source), ("target", plan.target)
    names = [f"{end}_{index}" for end, cells in ends for index in ("slice", "row", "col")[-cells.shape[1] :]]
    yield csv_line([*names, "mass"])
    line = "{}," * len(names) + "{!r}\n"
    for start in range(0, len(plan.mass), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        rows = zip(
            *plan.source[part].T.tolist(),
            *plan.target[part].T.tolist(),
            plan.mass[part].tolist(),
            strict=True,
        )
        yield "".join(line.format(*row) for row in rows).encode()


def site_columns(sites: Sites, result: Partition) -> dict[str, list[float]]:
    columns = (
        sites.points.T[0],
        sites.points.T[1],
        sites.mass,
        result.weights,
        result.assigned_mass,
        result.mean_distance,
    )
    names = "x", "y", "mass", "weight", "assigned_mass", "mean_distance"
    return {name: column.tolist() for name, column in zip(names, columns, strict=True)}


def site_names(sites: Sites) -> tuple[str, ...]:
    """Without names, a site goes by its index."""
    return sites.names or tuple(map(str, range(len(sites.mass))))


def site_table(sites: Sites, result: Partition) -> Iterator[bytes]:
    columns = site_columns(sites, result)
    yield csv_line(["name", *columns])
    yield from map(csv_line, zip(map(inert_name, site_names(sites)), *columns.values(), strict=True))


def label_image(result: Partition, suffix: str) -> bytes:
    if suffix == ".npy":
        return npy_file(result.labels)
    stream = io.BytesIO()
    Image.fromarray(result.labels.astype(np.uint16)).save(stream, "PNG")
    return stream.getvalue()

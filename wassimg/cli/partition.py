"""wassimg partition"""

from dataclasses import replace
from typing import Any

import click

from wassimg.cli import answers, exits, flags, terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.measures import Measure, Sites
from wassimg.options import PARTITION_MASS_TOL, PartitionOptions, partition_options
from wassimg.output import exports, reports
from wassimg.output.encodings import finite_or_none
from wassimg.output.files import check_outputs, suffix_of, write_atomically
from wassimg.reading import load_image
from wassimg.results import Partition


@click.command(
    cls=Command,
    short_help="Split a density among sites of given capacity.",
    examples=[
        "wassimg partition town.png hospitals.csv --extent 0 12 0 9 --plot cells.png",
        "wassimg partition town.png hospitals.csv --extent 0 12 0 9 --cells cells.geojson",
    ],
)
@click.argument("density", type=flags.PATH)
@click.argument("sites", type=flags.PATH)
@flags.of(PartitionOptions, without="volume", mass_tol=f"The default is {PARTITION_MASS_TOL}.")
@flags.single_solve
@flags.output_file("--weights", "Write a CSV row for each site, with its weight and the mass that it gets.")
@flags.output_file("--labels", "Write each pixel's site (.npy or 16-bit .png).")
@flags.output_file("--cells", "Write the cells as GeoJSON.")
@flags.output_file("--plot", "Draw the density, sites and borders (.png, .svg or .pdf).")
def partition(
    density: str, sites: str, weights: str | None, labels: str | None, cells: str | None, plot: str | None,
    **given: Any,
) -> int:  # fmt: skip
    """Split the image DENSITY among SITES so that the average distance to a site is least, and print it.

    SITES is a table with the columns x, y and optionally mass and name, or bare rows of x y mass. The
    mass of a site is its capacity. Coordinates are pixels from the top left corner, with y down. With --units
    map, or columns named lon, lat or easting, northing, they lie on the image's map. Either file may be - for
    stdin.

    A site's cell is the area that it gets. A point goes to the site whose distance less its weight is least.

    SITES may also be a picture, whose pixel centres with mass are then the sites, row by row.
    """
    from wassimg.placing.picture_sites import with_sites
    from wassimg.reading.tables.sites import read_sites_or_picture

    options = partition_options(given)
    reading = options.reading
    if density == sites == "-":
        raise InputError("stdin holds only one file", "name a file for the other")
    check_outputs(
        [(weights, ()), (labels, (".npy", ".png")), (cells, ()), (plot, flags.PICTURES)], [density, sites]
    )
    if plot:
        flags.check_plotting()
    image = load_image(terminal.file_or_stdin(density), replace(reading, unweighted=False))
    image, table = with_sites(image, read_sites_or_picture(terminal.file_or_stdin(sites), reading), options)
    if labels and suffix_of(labels) == ".png" and len(table.mass) > exports.MOST_PNG_LABELS:
        raise InputError(f"a PNG holds at most {exports.MOST_PNG_LABELS:,} labels", "write .npy", labels)

    with terminal.progress_bar("starting") as progress:
        from wassimg.solving.partitioning import partition_density

        on_level = answers.level_printer(verbose=given["verbose"], wants_cells=True)
        result = partition_density(
            image, table, options, threads=given["threads"], progress=progress, on_level=on_level
        ).result
        progress(None, "writing")
        if weights:
            write_atomically(weights, exports.site_table(table, result))
        if labels:
            write_atomically(labels, exports.label_image(result, suffix_of(labels)))
        if cells or plot:
            _write_shapes(image, table, result, options, cells, plot)

    record = {"density": density, "sites": sites, **reports.bounded_record(result)}
    record |= {"density_shape": list(image.shape), "density_mass": finite_or_none(image.total)}
    record |= {"site_count": len(table.mass)}
    record |= reports.levels_record(result) if options.method == "thesis" else {}
    answers.tell(
        result,
        "mean travel",
        record if given["as_json"] else None,
        verbose=given["verbose"],
        wants_cells=True,
    )
    return exits.DONE if result.converged else exits.UNCONVERGED


def _write_shapes(
    image: Measure,
    sites: Sites,
    result: Partition,
    options: PartitionOptions,
    cells: str | None,
    plot: str | None,
) -> None:
    from wassimg.output import geometry
    from wassimg.placing.site_plane import place_sites

    plane = place_sites(image, sites, options)
    shapes = geometry.image_cells(sites, result, plane)
    if cells:
        write_atomically(cells, geometry.geojson(shapes, sites, result, plane))
    if plot:
        from wassimg.output.figures import partition_figure

        picture = partition_figure(
            density=plane.density.mass,
            points=plane.to_image(sites.points) / plane.pixel,
            masses=sites.mass,
            names=sites.names,
            cells=geometry.pixel_cells(shapes, plane),
            extent=plane.sides,
            pixel=tuple(plane.pixel),
            caption=reports.caption(result, "Mean travel", plane.unit_name),
            file_format=suffix_of(plot)[1:],
        )
        write_atomically(plot, picture)

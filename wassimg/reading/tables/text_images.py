"""Text that holds an image: an ESRI grid, a table of points, a grid with axes, or a plain grid."""

from typing import BinaryIO

from wassimg.options import ReadOptions
from wassimg.reading.stored import StoredImage, chosen_frame
from wassimg.reading.tables import delimited
from wassimg.reading.tables.axis_grids import read_axis_grid
from wassimg.reading.tables.esri import read_esri_grid
from wassimg.reading.tables.grids import read_grid
from wassimg.reading.tables.lines import Line, all_lines
from wassimg.reading.tables.point_tables import read_point_table


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    chosen_frame(1, options)
    comments: list[Line] = []
    uncommented: list[Line] = []
    for line in all_lines(stream.read()):
        (comments if delimited.is_comment(line) else uncommented).append(line)
    lines = delimited.without_separator_hint([line for line in uncommented if line.text.strip()])
    separator = delimited.separator_of_numbers(lines)
    with_coordinates = lines and (
        read_esri_grid(lines, options)
        or read_point_table(lines, comments, separator, options)
        or read_axis_grid(lines, separator, options)
    )
    if with_coordinates:
        return with_coordinates
    if separator == "\t":  # a line of nothing but tabs is then a row of empty cells
        lines = sorted(lines + [line for line in uncommented if line.text.isspace() and "\t" in line.text])
    return read_grid(lines, separator, options)

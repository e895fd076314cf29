"""One order of axes for all volumes that have a position."""

from dataclasses import replace

from wassimg.coordinates import Coordinates
from wassimg.measures import Turn
from wassimg.reading.axes import ascending
from wassimg.reading.stored import StoredImage


def rising_order(coordinates: Coordinates) -> tuple[Turn, Coordinates]:
    """The turn after which x, y and z rise with the indices, and the coordinates after it."""
    order, flips, coordinates = ascending(coordinates)
    return Turn(order, flips), coordinates


def in_rising_order(stored: StoredImage, coordinates: Coordinates) -> StoredImage:
    """`coordinates` are those of the samples as they are stored."""
    turn, coordinates = rising_order(coordinates)
    return replace(stored.turned(turn), coordinates=coordinates)

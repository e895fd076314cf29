"""What the solver's operations cost, so that it can choose among them without looking at a clock.

The unit is about a nanosecond of one core. Only the ratios matter, and those only roughly.
"""

import math

CALL = 1e5  # Python's part in a pass over a grid or a tile
TRIFLE = 1e7  # setting up an attempt; less than anybody notices
POLISH, POLISH_PER_PIXEL = 6e9, 4e3  # the most that goes into the estimate once the bounds are close enough
MOST = 3e11  # a step that would take longer than these minutes is not tried

CANDIDATE = 60.0  # finding and trying one cone in one leaf
PASS = 400.0  # a Voronoi pass for each site, where trips are short
CELL_PRICE = 40.0  # carrying a field to the lattice and pricing it, for each cell


def last_bounds_seconds(pixels: int) -> float:
    return 1e-9 * (TRIFLE + PASS * pixels)


def voronoi(sites: float, samples: float, trip: float) -> float:
    """Ever more cones are almost tied along a ray as mass travels more spacings."""
    return 4 * CALL + PASS * min(sites, samples) * math.sqrt(1 + trip / 16) + 12 * (sites + samples)


def hessian(sites: int) -> float:
    """Its share in one evaluation."""
    return 10 * CALL + 2000 * sites


def flow(cells: float, iterations: int) -> float:
    return iterations * (CALL + 25 * cells)


def simplex(arcs: int, pivots: int, visits: int) -> float:
    """For trying arcs, for pivots, and for the nodes that those move."""
    return 2.0 * arcs + 200.0 * pivots + 8.0 * visits


def simplex_round(nodes: int, trip: float) -> float:
    return 2 * voronoi(nodes / 2, nodes, trip) + 1000 * nodes * trip


def cold_simplex(nodes: int) -> float:
    return 400 * nodes**1.5 * (1 + nodes / 20_000)


def strands(cells: int, trip: float) -> float:
    return TRIFLE / 4 + 400 * cells * (1 + math.log1p(trip / 30))


def windows(moves: float, size: int, trip: float) -> float:
    return 35 * moves * math.sqrt(size) * (1 + size / 10_000) * (1 + math.log1p(trip / 5))

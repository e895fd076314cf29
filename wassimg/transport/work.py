"""What the solver's steps cost. Effort is bounded by this count, so that no result depends on a clock.

The unit is about a nanosecond of one core. Only the ratios matter, and those only roughly.
"""

CALL = 1e5  # Python's part in a pass over a grid or a tile


def flow(values: int, steps: int) -> float:
    """For that many steps of a flow with that many unknowns."""
    return (steps + 4) * (CALL + 3.0 * values)


def c_transform(sites: int, points: int, cones: int, is_on_sphere: bool) -> float:
    """For a c-transform whose leaves have tried that many `cones`."""
    return CALL + 10.0 * points + (4.0 * sites + 30.0 * cones) * (4 if is_on_sphere else 1)


def raster_pass(cones: int) -> float:
    """For finding and trying that many cones in leaves."""
    return CALL + 60.0 * cones


def table_pass(pixels: int, listed: int, samples: int, with_hessian: bool) -> float:
    """For sharing the pixels' samples among the sites that are listed, for all pixels together."""
    return CALL + 60.0 * pixels + listed * (10 + samples if with_hessian else 2 + samples / 4)


def relay(sites: int) -> float:
    """For the fluxes between the sites of a grid, and the arrays of one evaluation."""
    return CALL + 20.0 * sites


def conjugate_gradient_step(sites: int) -> float:
    """For one product with a grid's Hessian, and one Poisson solve."""
    return 3 * CALL + 50.0 * sites


def repair(cells: int) -> float:
    """For pricing the surpluses of a grid's sites, from above and as an estimate."""
    return 4 * CALL + 300.0 * cells


def flow_bound(cells: int, detail: int) -> float:
    """For pricing a flow, with detail**2 pieces in each quarter of a cell."""
    return CALL + cells * (20.0 + 2 * detail**2)


def decomposition(cells: int, points: int, parcels: int) -> float:
    """For decomposing a flow into moves."""
    return CALL + 100.0 * cells + 60.0 * points + 40.0 * parcels


def pooling(points: int) -> float:
    """For summing the moments of points by cell."""
    return CALL + 20.0 * points


def sinkhorn(arcs: int) -> float:
    """For one Sinkhorn iteration."""
    return CALL + 4.0 * arcs


def entropic_moves(arcs: int) -> float:
    """For writing out the coupling of a Sinkhorn iteration."""
    return CALL + 60.0 * arcs


def smooth_step(cells: int, points: int) -> float:
    """For one step along the inverse Laplacian."""
    return 4 * CALL + 15.0 * cells + 50.0 * points


def newton_step(sites: int, pieces: int) -> float:
    """For tracing the cells, solving with their Hessian, and the pieces into which pixels cut the arcs."""
    return 20 * CALL + 5000.0 * sites + 60.0 * pieces


def whole_newton(sites: int, cells_moved: float, pixels_across: float) -> float:
    """A forecast. Longer moves make thinner cells, which take more steps and cross more pixels."""
    return 10 * (1 + cells_moved) * newton_step(sites, round(10 * sites * max(pixels_across, 1)))


def simplex(arcs: int, pivots: int, visits: int) -> float:
    """For trying arcs, for pivots, and for the nodes that those move."""
    return 2.0 * arcs + 200.0 * pivots + 8.0 * visits


def whole_simplex(nodes: int) -> float:
    """A forecast, from a poor start to the optimum."""
    return 400 * nodes**1.5 * (1 + nodes / 20_000)

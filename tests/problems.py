"""The solver's own records for a pair of images, for testing its parts alone."""

import math

from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry
from wassimg.transport.flow.beckmann import Flow
from wassimg.transport.problems.deposits import supply_of
from wassimg.transport.problems.posing import Image, pose_density, pose_points


def posed(source, target, model="discrete", mass_cost=math.inf):
    """Longer sides together, in source pixels, as the oracles have it."""
    pixel = max(source.shape) / max(target.shape)
    ends = (
        (source, Geometry((1.0,) * source.ndim, (0.0,) * source.ndim)),
        (
            target,
            Geometry((pixel,) * target.ndim, (0.0,) * target.ndim),
        ),
    )
    images = [Image(image / image.sum(), geometry, image.sum()) for image, geometry in ends]
    if model == "discrete":
        return pose_points(*images, 1.0, mass_cost, Workers())
    return pose_density(*images, 0.01)


def flow_between(problem):
    supply = supply_of(problem.source, problem.target, problem.lattice)
    return Flow(problem.lattice, supply, problem.mass_cost, Workers())


def fluxes_of(flow, halvings=0):
    """On the lattice whose cells are doubled that often, or on the coarsest."""
    fluxes = flow.improve()
    while max(flow.lattice.halvings) > halvings:
        flow.refine()
        fluxes = flow.improve()
    return fluxes

"""A relay, by which a site on a grid passes mass on to its sixteen neighbours, at the true distance d.

A pixel shares its mass only with sites nearby, so without it a site that needs mass from further away would
raise its weight without end. The flux towards a neighbour whose weight is higher by dw is

    m + stiffness * dw,  shrunk towards 0 by  stiffness * DISCOUNT * d

This is the proximal method of multipliers for the constraint |dw| <= DISCOUNT * d, with the earlier flux m as
the multiplier. R. T. Rockafellar, Augmented Lagrangians and applications of the proximal point algorithm in
convex programming, Math. Oper. Res. 1 (1976).
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import LANES, if_less, load, maximum, repeat, store
from wassimg.kernels.types import Lanes, Longs, Singles
from wassimg.kernels.workers import Workers
from wassimg.transport.geometry.grids.stencils import DIRECT, NEIGHBOURS, PaddedGrid

DISCOUNT = 0.98  # paths along sixteen directions are up to 2.7 % too long, and weights must not be as steep
STIFFNESS = 10.0  # mean masses for a pixel of dw; a stiffer relay takes more steps, and a softer one bends
ALMOST = 0.06  # pixels of dw: a relay that is so close to use is in the Hessian, or steps would overshoot


class _Edges(NamedTuple):
    shifts: Longs
    limits: Singles  # of the flux before shrinking, below which none is left
    stiffness: np.float32
    almost: np.float32  # as such a flux


class Relay:
    """The relay on one grid. `fluxes` are those of the weights that `pass_on` was last given."""

    def __init__(self, grid: PaddedGrid, mean_mass: float, workers: Workers) -> None:
        self._grid, self._workers, steps = grid, workers, NEIGHBOURS[:DIRECT]
        stiffness = STIFFNESS * mean_mass / min(grid.cell)
        limits = (stiffness * DISCOUNT * grid.lengths(steps)).astype(np.float32)
        almost = np.float32(STIFFNESS * mean_mass * ALMOST)
        self._edges = _Edges(grid.shifts(steps), limits, np.float32(stiffness), almost)
        self.fluxes, self._multipliers = (np.zeros((DIRECT, grid.size), np.float32) for _ in range(2))

    def pass_on(self, weights: Singles, lacking: Singles, links: Singles) -> None:
        """Take what each site gains by the relay from `lacking`, and add its Hessian to `links` if given."""
        given = self._edges, weights, self._multipliers, self.fluxes, lacking, links
        self._grid.each_band(lambda begin, end: _pass_on(*given, begin, end), self._workers)

    def update_multipliers(self) -> None:
        """Let the present fluxes pass without steepening the weights."""
        self._multipliers[:] = self.fluxes


@helper
def _shrunk(pull: Lanes, limit: float) -> Lanes:
    """Move a value towards 0 by the limit. NaN, from a weight in the margin, gives 0."""
    return maximum(pull - limit, 0) - maximum(0 - pull - limit, 0)


@kernel
def _pass_on(
    edges: _Edges, weights: Singles, multipliers: Singles, fluxes: Singles, lacking: Singles, links: Singles,
    begin: int, end: int,
) -> None:  # fmt: skip
    shifts, limits, stiffness, almost = edges
    for at in range(begin, end, LANES):
        own, gained = load(weights, at), repeat(0, weights)
        for k in range(len(shifts)):
            edge, shift = k * len(weights) + at, shifts[k]
            onward = load(multipliers, edge) + stiffness * (load(weights, at + shift) - own)
            inward = load(multipliers, edge - shift) + stiffness * (own - load(weights, at - shift))
            flux = _shrunk(onward, limits[k])
            store(fluxes, edge, flux)
            gained = gained + (_shrunk(inward, limits[k]) - flux)
            if len(links):
                link = if_less(limits[k] - almost, maximum(onward, 0 - onward), stiffness, 0)
                store(links, edge, load(links, edge) + link)
        store(lacking, at, load(lacking, at) - gained)

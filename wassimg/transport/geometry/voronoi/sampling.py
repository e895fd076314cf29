"""Rasters of any fineness for one source, with more samples where it has more mass."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wassimg.transport.geometry.grids.raster import Raster

HEAVY = 8  # times the mean pixel; more mass than this goes to a finer layer. Photographs have none.
CHEAP_SAMPLES, MOST_SAMPLES = 1 << 17, 1 << 26  # a pass takes milliseconds, and about a second


@dataclass(frozen=True, eq=False)
class Sampling:
    """The source as a sum of rasters, called layers, of which those with heavier pixels are finer.

    Without them a very bright pixel among faint ones would have too few samples for the cells that share it.
    """

    layers: tuple[tuple[Raster, int], ...]  # each with the refinements that it has more than the lightest
    refinements: int = (
        0  # halvings of the lightest pixels; below 0 they are pooled, which makes another measure
    )

    @classmethod
    def of(cls, source: Raster) -> Self:
        """Sort the source's pixels into layers by mass, with one sample for each of the lightest."""
        heavy = HEAVY * float(source.mass.sum()) / source.pixels
        if not source.spread or source.mass.max() <= heavy:
            return cls(((source, 0),))
        # Two refinements a layer keep the layers few, each of which has to search all sites.
        tiers = np.ceil(np.log2(np.maximum(source.mass / heavy, 1)) / 4).astype(np.int8)
        return cls(
            tuple(
                (Raster.cropped(source.mass * chosen, source.geometry, spread=True), 2 * tier)
                for tier in range(tiers.max() + 1)
                if (chosen := (tiers == tier) & (source.mass > 0)).any()
            )
        )

    def refined(self, refinements: int) -> Self:
        """The same layers, with the lightest pixels halved so many times along each axis."""
        return type(self)(self.layers, refinements)

    def unpooled(self) -> Self:
        """This sampling, or the coarsest of the true source if this one pools pixels."""
        return self.refined(max(self.refinements, 0))

    def finer(self) -> Self | None:
        """The sampling with half the step, or None if a pass over it would take many seconds."""
        finer = self.refined(self.refinements + 1)
        return finer if finer.refinements <= 2 or finer.samples <= MOST_SAMPLES else None

    def certifying(self, step: float = math.inf) -> Self:
        """The sampling for a proof: of the true source, and with about this step if affordable."""
        wanted = round(math.log2(self.layers[0][0].spacing / step)) if step < math.inf else 0
        most = max(self.with_samples(MOST_SAMPLES).refinements, 2)
        return self.refined(max(min(wanted, most), self.with_samples(CHEAP_SAMPLES).refinements, 0))

    def with_samples(self, count: float) -> Self:
        """The coarsest sampling with about this many samples or more."""
        pixels = sum(layer.pixels for layer, _ in self.layers)
        return self.refined(math.ceil(math.log2(count / pixels) / 2 - 0.25))

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the lightest layer's samples."""
        return self.rasters[0].shape

    @cached_property
    def rasters(self) -> list[Raster]:
        """The raster of each layer."""
        return [_refined(layer, self.refinements + more) for layer, more in self.layers]

    @property
    def samples(self) -> int:
        """How many samples have mass."""
        return sum(raster.samples for raster in self.rasters)


def _refined(raster: Raster, refinements: int) -> Raster:
    return (
        raster.with_split(1 << refinements) if refinements >= 0 else _refined(raster.coarser, refinements + 1)
    )

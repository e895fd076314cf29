"""How finely each level is sampled, and how soft its cells are.

Lengths on a level scale with the spacing of its sites. The constants come from runs on all ten DOTmark
classes at 32, 64 and 512 pixels, and on noisy, shifted and sparse images.
"""

import math

from wassimg.transport.descent.decomposition import Level
from wassimg.transport.descent.objective import Phi
from wassimg.transport.voronoi.raster import Raster

SOFTNESS = 0.08  # spacings; converges in a dozen steps, and leaves the value half of that too low
SHARP_SOFTNESS = 0.005  # where the flow has already given a good start
PLAN_SOFTNESS = 0.2  # of the allowed gap; sharing adds once or twice the softness to a plan
WIDEST_GAP = 0.01  # of the distance; softer plans would only take more stages to sharpen
SHARP_PER_DISTANCE = 0.01  # of the distance; blurs the value by less than it takes to settle
ANNEALING = 4.0  # softness falls by this factor from stage to stage
FAR = 3.0  # spacings of travel, from which the flow is a good start and one sample a site is enough
VERY_FAR = 9.0  # spacings, from which one sample a site also settles the value
RESOLVING = 3.9  # steps in the distance, or in a spacing if that is longer
FEWEST_SAMPLES = 1 << 14  # fewer would save nothing
MOST_SAMPLES = 1 << 26  # or 16 for each pixel; a pass then takes about a second
MOST_SAMPLES_A_SIDE = 1 << 20  # single precision must tell them apart
CERTIFIED_SAMPLES = 1 << 18  # the least for a lower bound, which loses a third of the squared step


class Schedule:
    def __init__(self, source: Raster) -> None:
        self._source = source
        self._pooled = [source]
        self._support = source.pixels * source.pixel**2
        split = max(math.sqrt(MOST_SAMPLES / source.pixels), 4)
        split = min(split, MOST_SAMPLES_A_SIDE / max(source.mass.shape))
        self.finest_step = source.pixel / 2 ** max(int(math.log2(split)), 0)

    def reach(self, level: Level) -> float:
        """The size of a cell: the spacing, unless the sites are sparse."""
        return max(level.spacing, math.sqrt(self._source.area / level.count))

    def coarse_raster(self, level: Level, distance: float) -> Raster:
        step = level.spacing / (1 if distance >= FAR * level.spacing else 2)
        return self._with_step(step)

    def soft_stage(self, level: Level, distance: float, gap: float) -> tuple[Raster, float]:
        """Return a raster and a softness that converge fast, to a plan that is well within this gap."""
        softness = max(SOFTNESS * self.reach(level), PLAN_SOFTNESS * min(gap, WIDEST_GAP * distance))
        return self.fine_raster(level, distance, softness), softness

    def sharp_stage(self, level: Level, distance: float) -> tuple[Raster, float]:
        """Return a raster and a softness that settle the value at once, from a good start."""
        reach = self.reach(level)
        softness = min(SHARP_PER_DISTANCE * distance, SOFTNESS / ANNEALING * reach)
        raster = self._resolving(level, distance, self.fine_raster(level, distance, SOFTNESS * reach).step)
        return raster, max(softness, self._raster_softness(raster.step, reach, distance))

    def next_raster(self, level: Level, distance: float, softness: float, widest: float) -> Raster:
        return self._resolving(level, distance, min(self.fine_raster(level, distance, softness).step, widest))

    def _resolving(self, level: Level, distance: float, step: float) -> Raster:
        while not self.resolves(self._with_step(step), level, distance) and step > self.finest_step:
            step /= 2
        return self._with_step(step)

    def fine_raster(self, level: Level, distance: float, softness: float) -> Raster:
        """A raster fine enough for this softness to hide its steps, as far as that is affordable."""
        reach = self.reach(level)
        step = 1.5 * softness / self._raster_softness(1.0, reach, distance)
        lined_up = self._source.pixel == level.spacing
        step = min(step, reach / (1 if lined_up and distance >= VERY_FAR * reach else 2))
        step = min(step, math.sqrt(self._support / FEWEST_SAMPLES))
        # Pooling moves mass, which takes more samples in a cell to hide, the sharper the cell is.
        pooled_step = min(step, 2 * math.sqrt(softness * reach))
        return self._with_step(pooled_step) if pooled_step > self._source.pixel else self.split_for(step)

    def resolves(self, raster: Raster, level: Level, distance: float) -> bool:
        """Whether weights that fit this raster give the true value to about 0.1 %."""
        reach = self.reach(level)
        # Samples that do not line up with the sites need to be denser than they are.
        widest = reach if raster.step == level.spacing else reach / 2
        return self._is_exact(raster) or raster.step <= min(max(distance, reach) / RESOLVING, widest)

    def blur(self, phi: Phi, level: Level, distance: float, excess: float) -> float:
        """The part of a soft plan's excess cost that is error: some sharing only stands for cut squares."""
        if self._is_exact(phi.raster):
            return excess
        harmless = self._raster_softness(phi.raster.step, self.reach(level), distance)
        return excess * max(1 - harmless / phi.softness, 0)

    def _is_exact(self, raster: Raster) -> bool:
        return not raster.spread and raster.pixel == self._source.pixel

    @staticmethod
    def _raster_softness(step: float, reach: float, distance: float) -> float:
        """The softness at which a sample is shared as its square would be cut.

        A border moves by a change of weight over the angle between its sites, which closes with distance.
        """
        return 0.25 * step * min(0.4 * reach / max(distance, 1e-9), 1) ** 1.5

    def split_for(self, step: float) -> Raster:
        """The full-size source, with about this step if that is smaller than a pixel."""
        return self._split(max(step, self.finest_step))

    def certified_raster(self, step: float) -> Raster:
        """For a lower bound: a single pass, which may be finer than a descent could afford."""
        step = min(step, math.sqrt(self._support / CERTIFIED_SAMPLES))
        return self._split(max(step, self.finest_step / 2))

    def _split(self, step: float) -> Raster:
        return self._source.with_split(1 << max(round(math.log2(self._source.pixel / step)), 0))

    def _with_step(self, step: float) -> Raster:
        halvings = round(math.log2(step / self._source.pixel))
        if halvings <= 0:
            return self.split_for(step)
        while len(self._pooled) <= halvings:
            self._pooled.append(self._pooled[-1].coarser())
        return self._pooled[halvings]

"""How finely each level is sampled, and how soft its cells are.

Lengths on a level scale with the spacing of its sites. The constants come from runs on all ten DOTmark
classes at 32, 64 and 512 pixels, and on noisy, shifted and sparse images.
"""

import math

from wassimg.transport.decomposition import Level
from wassimg.transport.voronoi.raster import Raster

SOFTNESS = 0.08  # spacings; converges in a dozen steps, and leaves the value half of that too low
SHARP_SOFTNESS = 0.005  # where the flow has already given a good start
ANNEALING = 4.0  # softness falls by this factor from stage to stage
FAR = 3.0  # spacings of travel, from which the flow is a good start and one sample a site is enough
FEWEST_SAMPLES = 1 << 14  # fewer would save nothing
MOST_SAMPLES = 1 << 26  # or 16 for each pixel; a pass then takes about a second
CERTIFIED_SAMPLES = 1 << 18  # the least for a lower bound, which loses a third of the squared step


class Schedule:
    def __init__(self, source: Raster) -> None:
        self._source = source
        self._pooled = [source]

    def reach(self, level: Level) -> float:
        """The size of a cell: the spacing, unless the sites are sparse."""
        return max(level.spacing, math.sqrt(self._source.area / level.count))

    def coarse_raster(self, level: Level, distance: float) -> Raster:
        step = level.spacing / (1 if distance >= FAR * level.spacing else 2)
        return self._with_step(step)

    def fine_raster(self, level: Level, distance: float, softness: float) -> Raster:
        """A raster fine enough for this softness to hide its steps, as far as that is affordable."""
        spacing = self.reach(level)
        step = 1.5 * softness / self.raster_softness(1.0, level, distance)
        step = min(step, spacing / (1 if distance >= 8 * spacing else 2))
        step = min(step, math.sqrt(self._source.area / FEWEST_SAMPLES))
        return self.split_for(step)

    def raster_softness(self, step: float, level: Level, distance: float) -> float:
        """The softness at which a sample is shared as its square would be cut.

        A border moves by a change of weight over the angle between its sites, which closes with distance.
        """
        return 0.25 * step * min(0.4 * self.reach(level) / max(distance, 1e-9), 1) ** 1.5

    def split_for(self, step: float) -> Raster:
        """The full-size source, with about this step if that is smaller than a pixel."""
        source = self._source
        most = max(math.sqrt(MOST_SAMPLES / source.pixels), 4)
        most = min(most, 2**20 / max(source.mass.shape))  # single precision must tell samples apart
        halvings = min(round(math.log2(source.pixel / step)), int(math.log2(most)))
        return source.with_split(1 << max(halvings, 0))

    def certified_split(self, step: float) -> int:
        return self.split_for(min(step, math.sqrt(self._source.area / CERTIFIED_SAMPLES))).split

    def _with_step(self, step: float) -> Raster:
        halvings = round(math.log2(step / self._source.pixel))
        if halvings <= 0:
            return self.split_for(step)
        while len(self._pooled) <= halvings:
            self._pooled.append(self._pooled[-1].coarser())
        return self._pooled[halvings]

"""After a round of L-BFGS: its estimate of the distance, and how much of what is missing has which cause."""

from dataclasses import replace
from typing import NamedTuple

from wassimg.transport.proof.raster_cells import CellsCost
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.certifying import Checked
from wassimg.transport.semidiscrete.descent import Descent
from wassimg.transport.semidiscrete.policy import Errors

RESIDUAL_BIAS = 1 / 128  # of the cost of carrying the residual away, by which the value may be too low
STILL_TO_GO = 0.1  # spacings, by which weights that were not local may be off where mass is still misplaced


class Diagnosis(NamedTuple):
    """A descent's weights, checked on a finer raster and without smoothing."""

    descent: Descent
    checked: Checked
    carrying: float  # the cost of carrying away what the descent's own cells misplace

    def estimate(self) -> Estimate:
        """The dual value is too low by the smoothing bias, and by about half of the last steps' gain."""
        value = self.checked.dual.value + self._smoothing_bias + self.descent.recent_gain / 2
        return Estimate(value, sum(self.errors_of_estimate()))

    def errors_of_estimate(self) -> Errors:
        """Weights that do much better on their own raster than on a finer one have overfitted it."""
        unfinished = (self.descent.recent_gain + self.checked.raised) / 3 + RESIDUAL_BIAS * self.carrying
        if not self.descent.start.is_local:
            unfinished += STILL_TO_GO * self.descent.start.level.spacing * self.descent.point.misplaced_mass
        overfit = max(self.descent.point.value + self.checked.raised - self.checked.dual.value, 0) / 2
        if self._is_on_own_raster:  # that is fine enough for square samples, but not along an oblong one
            overfit *= 1 - min(step := self.checked.sampling.rasters[0].step) / max(step)
        return Errors(unfinished, self._smoothing_bias / 3, overfit)

    def errors_of_gap(self, cost: CellsCost) -> Errors:
        """Split the gap between the dual value and the cost of the smoothed cells."""
        excess, is_pooled = self.descent.point.excess, self.descent.phi.sampling.refinements < 0
        if is_pooled and cost.repair > excess:  # a pooled source is another measure
            return Errors(0.0, excess, cost.repair)
        return Errors(
            cost.repair,
            excess,
            max(cost.sharing - excess - (self.checked.dual.lower - self.checked.raised), 0),
        )

    def errors_of_cells(self) -> Errors:
        """Go from smoothed cells on their own raster to the same on a finer one, and to sharp cells."""
        point, sharp = self.descent.point, self.checked.cells.misplaced_mass
        if point.misplaced_mass >= sharp / 2:
            return Errors(sharp, 0.0, 0.0)
        smoothed = replace(self.descent.phi, sampling=self.checked.sampling)(point.weights).misplaced_mass
        return Errors(point.misplaced_mass, max(sharp - smoothed, 0), max(smoothed - point.misplaced_mass, 0))

    @property
    def _is_on_own_raster(self) -> bool:
        return self.descent.phi.sampling.refinements == self.checked.sampling.refinements

    @property
    def _smoothing_bias(self) -> float:
        """What the value loses by weights that are off by the smoothing, unless their cells are right."""
        return min(
            self.descent.point.excess / 4, self.descent.phi.smoothing * self.checked.cells.misplaced_mass
        )

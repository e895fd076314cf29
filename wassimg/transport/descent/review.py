"""After a round on the finest level: how much of what is missing is due to each of its causes."""

from dataclasses import replace
from typing import NamedTuple

from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.descent.stage import Stage
from wassimg.transport.descent.tuning import Errors
from wassimg.transport.proof.cones import DualValue
from wassimg.transport.proof.repairs import cells_cost
from wassimg.transport.record import Estimate, FittedCells


class Round(NamedTuple):
    stage: Stage
    dual: DualValue
    cells: FittedCells
    hidden: float  # the part of the dual value that raising hidden cones has added
    unconfirmed: float  # what the whole round has gained, where its last steps foretell nothing

    def estimate(self) -> Estimate:
        """The value is too low by the blur, and by about half of what the last steps gained."""
        return Estimate(
            self.dual.value + self.blur + self.stage.recent_gain / 2, sum(errors_of_estimate(self))
        )

    @property
    def is_on_own_raster(self) -> bool:
        """Whether the bound was integrated on the samples that the weights were fitted to."""
        return self.stage.phi.sampling.halvings == self.cells.sampling.halvings

    @property
    def drift(self) -> float:
        """By how much a shortlist overstates the value."""
        return max(self.stage.point.value + self.hidden - self.dual.sampled, 0) * self.is_on_own_raster

    @property
    def blur(self) -> float:
        """What the value loses by weights that are off by the smoothing, unless their cells are right."""
        return min(self.stage.point.excess / 4, self.stage.phi.smoothing * self.cells.misplaced_mass)


def errors_of_estimate(last: Round) -> Errors:
    """Weights that do much better on their own raster than on a finer one have fitted its steps."""
    stage = last.stage
    unfinished = (stage.recent_gain + last.hidden) / 3 + last.drift + last.unconfirmed
    overfit = max(stage.point.value + last.hidden - last.drift - last.dual.value, 0) / 2
    if last.is_on_own_raster:  # that is fine enough for square samples, but not along an oblong one
        overfit *= 1 - min(step := last.cells.sampling.rasters[0].step) / max(step)
    return Errors(unfinished, last.blur / 3, overfit)


def errors_of_gap(last: Round, problem: DensityProblem) -> tuple[float, Errors]:
    """Also returns the upper bound from the cells."""
    stage, phi = last.stage, last.stage.phi
    cost = cells_cost(
        problem, phi.sampling.unpooled().rasters, stage.steadied_weights(), phi.smoothing, phi.workers
    )
    if (
        phi.sampling.halvings < 0 and cost.repair > stage.point.excess
    ):  # the cells were fitted to another measure
        return cost.upper, Errors(0.0, stage.point.excess, cost.repair)
    sampling = cost.sharing - stage.point.excess - (last.dual.lower - last.hidden)
    return cost.upper, Errors(cost.repair, stage.point.excess, max(sampling, 0))


def errors_of_cells(last: Round) -> Errors:
    """From soft cells on their own raster, to soft ones on a finer, to the true cells there."""
    point, hard = last.stage.point, last.cells.misplaced_mass
    if point.misplaced_mass >= hard / 2:
        return Errors(hard, 0.0, 0.0)
    soft = replace(last.stage.phi, sampling=last.cells.sampling)(point.weights).misplaced_mass
    return Errors(point.misplaced_mass, max(hard - soft, 0), max(soft - point.misplaced_mass, 0))

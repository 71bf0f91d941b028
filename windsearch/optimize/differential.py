"""Differential evolution (Storn and Price 1997). SciPy's cannot be driven by ask and tell."""

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer


class DE(Optimizer):
    """Differential evolution, rand/1/bin: add the difference of two members to a third."""

    scheduled = False
    smallest_population = 4

    class Options(Settings):
        weight: float = Field(0.5, gt=0, le=2)
        """Multiplier of the difference (F)."""
        crossover: float = Field(0.9, ge=0, le=1)
        """Probability that a coordinate comes from the mutant (CR); one always does."""

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().begin(points, costs)
        count = self.population
        self._members = np.arange(count)
        self._choices = np.array([[count - 1], [count - 2], [count - 3], [self.dimensions]])

    def propose(self) -> np.ndarray:
        points, members = self.points, self._members
        draws = (self.rng.random((4, self.population)) * self._choices).astype(np.intp)
        # Three distinct offsets from each member: every draw skips those made before it.
        first, second, third, forced = draws[0], draws[1], draws[2], draws[3]
        third += third >= second
        draws[1:3] += draws[1:3] >= first
        donors = points.take(draws[:3] + (members + 1), axis=0, mode="wrap")

        mutants = donors[0] + self.options.weight * (donors[1] - donors[2])
        crossed = self.rng.random(points.shape) < self.options.crossover
        crossed[members, forced] = True
        return np.where(crossed, mutants, points)

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        np.copyto(self.points, points, where=(costs <= self.costs)[:, None])
        np.minimum(self.costs, costs, out=self.costs)

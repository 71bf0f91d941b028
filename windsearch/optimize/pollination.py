"""Flower pollination (Yang 2012) with a chaotic local search, which is our reconstruction."""

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer
from windsearch.optimize.moves import levy_steps


class CLSFPA(Optimizer):
    """Flower pollination with chaotic local search: the two alternate, a batch each."""

    class Options(Settings):
        switch: float = Field(0.8, ge=0, le=1)
        """Probability that a member flies towards the best point instead of mixing locally."""
        local_points: int = Field(10, ge=1, le=10_000)
        """Points in each chaotic search around the best point."""
        local_radius: float = Field(0.1, gt=0, le=1)
        """That search's first radius, as a share of the box's width."""

    def plan(self) -> int:
        iteration = self.population + self.options.local_points
        return 1 + 2 * max(-(-(self.evaluations - self.population) // iteration), 1)

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().begin(points, costs)
        self.chaos = self.rng.random(self.dimensions)

    def propose(self) -> np.ndarray:
        return self._pollinate() if self.generation % 2 else self._search_locally()

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        if self.generation % 2:
            np.copyto(self.points, points, where=(costs <= self.costs)[:, None])
            np.minimum(self.costs, costs, out=self.costs)
            return
        found, leader = costs.argmin(), self.costs.argmin()
        if costs[found] < self.costs[leader]:
            self.points[leader], self.costs[leader] = points[found], costs[found]

    def _pollinate(self) -> np.ndarray:
        points, count = self.points, self.population
        draws = self.rng.random((4, count))
        one = (draws[0] * count).astype(np.intp)
        other = one + 1 + (draws[1] * (count - 1)).astype(np.intp)
        mixing = points.take(one, axis=0) - points.take(other, axis=0, mode="wrap")
        mixing *= draws[2, :, None]
        flight = levy_steps(self.rng, points.shape) * (self.best - points)
        return points + np.where(draws[3, :, None] < self.options.switch, flight, mixing)

    def _search_locally(self) -> np.ndarray:
        orbit = np.empty((self.options.local_points, self.dimensions))
        z = self.chaos
        for row in range(len(orbit)):
            z = orbit[row] = 4.0 * z * (1.0 - z)
        self.chaos = z
        elapsed = min((self.generation - 2) / (self.generations - 1), 1.0)  # (t - 1) / T
        return self.best + self.options.local_radius * (1 - elapsed) * self.width * (2 * orbit - 1)

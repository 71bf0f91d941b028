"""Monarch butterfly optimization (Wang, Deb and Cui 2015) and Chen's variant (2022)."""

import math

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer

_ELITES = 2


class MBO(Optimizer):
    """Monarch butterfly optimization: two lands that trade coordinates, with rare long walks."""

    class Options(Settings):
        migration_ratio: float = Field(5 / 12, gt=0, lt=1)
        """Share of the population in land 1 (p)."""
        adjusting_rate: float = Field(5 / 12, ge=0, le=1)
        """Probability that a coordinate copied within land 2 takes no walk (BAR)."""
        period: float = Field(1.2, gt=0, le=100)
        """Migration period; the higher, the more land 1 copies from land 2."""
        max_step: float = Field(1.0, ge=0)
        """Scale of the walk in the first generation (S_max), in the problem's own units."""

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        self._settle(points, costs)

    def propose(self) -> np.ndarray:
        options, rng = self.options, self.rng
        count, ratio = self.population, options.migration_ratio
        first = min(math.ceil(ratio * count - 1e-9), count - 1) or 1
        second = count - first
        source, member = rng.random((2, count, self.dimensions))

        from_first = options.period * source <= ratio
        from_first[first:] = False
        donors = np.where(from_first, member * first, first + np.floor(member * second))
        children = self.points[donors.astype(np.intp), np.arange(self.dimensions)]

        strides = np.ceil(rng.exponential(2.0 * self.generations, (second, 1)))
        walk = strides * rng.standard_cauchy((second, self.dimensions)) - 0.5
        walk *= options.max_step / self.generation**2
        walk *= rng.random(walk.shape) > options.adjusting_rate
        children[first:] = np.where(source[first:] <= ratio, self.best, children[first:] + walk)
        return children

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        elites = min(_ELITES, self.population - 1)
        kept = costs.argsort(kind="stable")[:-elites]
        self._settle(
            np.concatenate([self.points[:elites], points[kept]]),
            np.concatenate([self.costs[:elites], costs[kept]]),
        )

    def _settle(self, points: np.ndarray, costs: np.ndarray) -> None:
        """Hold the population sorted, so that land 1 comes first."""
        order = costs.argsort(kind="stable")
        self.points, self.costs = points.take(order, axis=0), costs[order]


class IMBO(MBO):
    """Improved monarch butterfly: MBO in which a child must beat its parent to replace it."""

    parent = "mbo"

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        better = costs < self.costs
        self._settle(np.where(better[:, None], points, self.points), np.minimum(costs, self.costs))

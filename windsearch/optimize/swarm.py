"""Particle swarm optimization (Kennedy and Eberhart 1995), with Xia's constants."""

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer


class PSO(Optimizer):
    """Particle swarm: each member is drawn to its own best point and to the swarm's."""

    scheduled = False

    class Options(Settings):
        inertia: float = Field(0.6, ge=0, le=2)
        """Share of its velocity that a particle keeps."""
        cognitive: float = Field(2.0, ge=0, le=10)
        """Pull towards the particle's own best point."""
        social: float = Field(2.0, ge=0, le=10)
        """Pull towards the swarm's best point."""
        max_speed: float = Field(0.2, gt=0, le=1)
        """Longest move in one coordinate, as a share of the box's width."""

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().begin(points, costs)
        self.velocity = np.zeros_like(points)
        self.own_best, self.own_best_costs = points.copy(), costs.copy()

    def propose(self) -> np.ndarray:
        options, points, velocity = self.options, self.points, self.velocity
        pulls = self.rng.random((2, *points.shape))
        velocity *= options.inertia
        velocity += options.cognitive * pulls[0] * (self.own_best - points)
        velocity += options.social * pulls[1] * (self.best - points)
        limit = options.max_speed * self.width
        np.minimum(np.maximum(velocity, -limit, out=velocity), limit, out=velocity)
        return points + velocity

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().update(points, costs)
        np.copyto(self.own_best, points, where=(costs < self.own_best_costs)[:, None])
        np.minimum(self.own_best_costs, costs, out=self.own_best_costs)

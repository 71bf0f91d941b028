"""The multi-objective dragonfly algorithm (Mirjalili 2016) and its improved variant."""

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer
from windsearch.optimize.moves import levy_steps
from windsearch.optimize.pareto import ParetoArchive


class MODA(Optimizer):
    """Multi-objective dragonfly algorithm: a swarm drawn to the sparse parts of its front.

    With one objective it is the plain dragonfly algorithm.
    """

    multi_objective = True

    class Options(Settings):
        archive: int = Field(100, ge=2, le=10_000)
        """The most non-dominated points kept."""

    @property
    def archive_size(self) -> int:  # type: ignore[override]
        return self.options.archive

    def new_archive(self) -> ParetoArchive:
        return _DensityArchive(self.archive_size, self.dimensions, self.objectives, self.rng)

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        self.archive = self.new_archive()
        self.worst, self.worst_cost = points[0].copy(), -np.inf
        self.update(points, costs)
        if len(points) > self.population:
            kept = costs[:, 0].argsort(kind="stable")[: self.population]
            self.points, self.costs = points[kept], costs[kept]
        self.velocity = np.zeros_like(self.points)

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().update(points, costs)
        if self.objectives > 1:
            self.archive.add(points, costs)
        loser = costs[:, 0].argmax()
        if costs[loser, 0] > self.worst_cost:
            self.worst, self.worst_cost = points[loser].copy(), costs[loser, 0]

    def food_and_enemy(self) -> tuple[np.ndarray, np.ndarray]:
        if len(self.archive.points) == 0:
            return self.best, self.worst
        density = _neighbours(self.archive.costs).sum(axis=1)
        food, enemy = _roulette(self.rng, 1 / density), _roulette(self.rng, density)
        return self.archive.points[food], self.archive.points[enemy]

    def propose(self) -> np.ndarray:
        points, velocity, progress = self.points, self.velocity, self.progress
        food, enemy = self.food_and_enemy()
        caution = max(0.0, 0.1 - 0.2 * progress)
        appetite, *draws = (2 * self.rng.random(4)).tolist()
        if self.objectives == 1:
            inertia, (s, a, c) = 0.9 - 0.5 * progress, (caution * draw for draw in draws)
        else:
            inertia, (s, a, c) = 0.9 - 0.7 * progress, (caution,) * 3

        near = self._within_radius(np.concatenate([points, food[None], enemy[None]]))
        neighbours, sees_food, sees_enemy = near[:, :-2], near[:, -2:-1], near[:, -1:]
        np.fill_diagonal(neighbours, False)
        count = neighbours.sum(axis=1, keepdims=True)
        in_swarm = count >= 2
        mean_of = np.where(in_swarm, neighbours / np.maximum(count, 1), np.eye(len(points)))
        cohesion = mean_of @ points - points
        separation = -count * cohesion
        alignment = mean_of @ velocity

        step = s * separation + a * alignment + c * cohesion + appetite * (food - points)
        step += caution * sees_enemy * (enemy + points)  # a sum, as published
        step += inertia * velocity
        if not sees_food.all():
            u = self.rng.random((3, *points.shape))
            swarming = inertia * velocity + u[0] * separation + u[1] * alignment + u[2] * cohesion
            step = np.where(sees_food, step, in_swarm * swarming)
            alone = ~(sees_food | in_swarm)
            points = points + alone * levy_steps(self.rng, points.shape) * points
        limit = self.width / 10
        self.velocity = np.minimum(np.maximum(step, -limit), limit)
        return points + self.velocity

    def _within_radius(self, others: np.ndarray) -> np.ndarray:
        """Whether each member is within the radius of each of ``others``, in every coordinate."""
        radius = 0.25 + 2 * self.progress
        if radius >= 1:
            return np.ones((self.population, len(others)), dtype=bool)
        scaled = others / np.where(self.width > 0, self.width, 1.0)
        return cdist(scaled[: self.population], scaled, "chebyshev") <= radius


class IMODA(MODA):
    """Improved multi-objective dragonfly: MODA with mutation and an archive thinned by crowding."""

    parent = "moda"

    def new_archive(self) -> ParetoArchive:
        return ParetoArchive(self.archive_size, self.dimensions, self.objectives)

    def propose(self) -> np.ndarray:
        """Move as MODA does, then mutate. The mutation's formulas are our reconstruction."""
        points, rng = super().propose(), self.rng
        rate = 0.5 * (1 - self.progress) ** 2
        chance, where, kind, u = rng.random((4, self.population))
        change = np.where(kind < 0.5, 2 * u - 1, rng.standard_normal(self.population) / 2)
        coordinate = (where * self.dimensions).astype(np.intp)
        change *= (chance < rate) * rate * self.width[coordinate]
        points[np.arange(self.population), coordinate] += change
        return points


class _DensityArchive(ParetoArchive):
    """MODA's archive, which on overflow deletes members in proportion to their density."""

    def __init__(
        self, capacity: int, dimensions: int, objectives: int, rng: np.random.Generator
    ) -> None:
        super().__init__(capacity, dimensions, objectives)
        self._rng = rng

    def survivors(self, costs: np.ndarray) -> np.ndarray:
        neighbours = _neighbours(costs)
        density = neighbours.sum(axis=1)
        alive = np.ones(len(costs), dtype=bool)
        for _ in range(len(costs) - self.capacity):
            deleted = _roulette(self._rng, density * alive)
            alive[deleted] = False
            density -= neighbours[deleted]
        return alive


def _neighbours(costs: np.ndarray) -> np.ndarray:
    """Which members are within a twentieth of the range of each other in every objective."""
    near = np.ones((len(costs), len(costs)), dtype=bool)
    for objective in costs.T / 2:  # halved, so that no difference overflows
        near &= np.abs(objective[:, None] - objective) <= np.ptp(objective) / 20
    return near


def _roulette(rng: np.random.Generator, weights: np.ndarray) -> int:
    totals = weights.cumsum()
    return int(totals.searchsorted(rng.random() * totals[-1], side="right"))

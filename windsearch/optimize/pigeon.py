"""Pigeon-inspired optimization (Duan and Qiao 2014) and its self-adapting variant."""

import itertools
import math
from bisect import bisect_left

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer

_TINY = 1e-12
_LEVELS = 5


class _FlightOptions(Settings):
    compass_share: float = Field(0.75, ge=0, le=1)
    """Share of the iterations spent in the compass phase, before the landmark phase."""
    literal_centre: bool = False
    """Divide the flock's centre by its size, as published; that drags it to the origin."""


class PIO(Optimizer):
    """Pigeon-inspired optimization: fly to the best point, then halve and gather the flock."""

    class Options(_FlightOptions):
        compass_factor: float = Field(0.2, ge=0, le=10)
        """How fast momentum fades (R)."""

    def plan(self) -> int:
        # The flock shrinks, so a budget pays for more generations than it has populations.
        halvings = [self.population]
        while halvings[-1] > 2:
            halvings.append(_halve(halvings[-1]))

        def spent(moves: int) -> int:
            compass = self._compass_moves(moves)
            shrinking = halvings[1 : 1 + moves - compass]
            pairs = moves - compass - len(shrinking)
            return self.start_size() + compass * self.population + sum(shrinking) + 2 * pairs

        return 1 + bisect_left(range(self.evaluations), self.evaluations, key=spent)

    def start_size(self) -> int:
        return self.population

    def compass_factor(self) -> float:
        return self.options.compass_factor

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().begin(points, costs)
        self.velocity = np.zeros_like(points)
        self.flock = np.arange(self.population)
        """The members still flying. The others rejoin if a larger budget reopens the compass."""

    def propose(self) -> np.ndarray:
        if self.generation <= self._compass_moves(self.generations - 1):
            self.flock = np.arange(self.population)
            self.velocity *= math.exp(-self.compass_factor() * self.generation)
            self.velocity += self.rng.random(self.points.shape) * (self.best - self.points)
            return self.points + self.velocity
        order = self.costs[self.flock].argsort(kind="stable")
        self.flock = self.flock[order[: _halve(len(order))]]
        points = self.points[self.flock]
        centre = _fitness(self.costs[self.flock]) @ points
        if self.options.literal_centre:
            centre /= len(points)
        return points + self.rng.random(points.shape) * (centre - points)

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        self.points[self.flock], self.costs[self.flock] = points, costs

    def _compass_moves(self, moves: int) -> int:
        return math.floor(self.options.compass_share * moves)


class IPIO(PIO):
    """Improved pigeon-inspired optimization: an orthogonal start and momentum when stalled."""

    parent = "pio"

    class Options(_FlightOptions):
        start_share: float = Field(0.2, gt=0, le=1)
        """Most of the budget that the orthogonal start may take; a larger array is subsampled."""

    def start_size(self) -> int:
        if self.generation > 0:
            return self._opening_size
        if self.dimensions == 1:
            return self.population
        rows = _LEVELS ** _digits(self.dimensions, self.population)
        return max(self.population, min(rows, int(self.options.start_share * self.evaluations)))

    def start(self) -> np.ndarray:
        size = self._opening_size = self.start_size()
        if self.dimensions == 1:
            levels, cells = size, np.arange(size)[:, None]
        else:
            digits = _digits(self.dimensions, self.population)
            rows = np.arange(_LEVELS**digits)
            if size < len(rows):
                rows = self.rng.choice(rows, size, replace=False)
            levels, cells = _LEVELS, _orthogonal_rows(rows, digits, self.dimensions)
        # Jittered, since a plain grid would hit the centre, where many test optima lie.
        return self.lower + self.width * (cells + self.rng.random(cells.shape)) / levels

    def compass_factor(self) -> float:
        """Our reconstruction of the lost equations: R follows the last relative improvement."""
        earlier, latest = self._recent_bests
        gain = abs(earlier - latest) / (abs(earlier) + _TINY) if earlier < math.inf else 1.0
        return math.sin(math.pi / 2 * min(gain, 1.0))

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().begin(points, costs)
        self._recent_bests = (math.inf, self.best_cost)

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().update(points, costs)
        self._recent_bests = (self._recent_bests[1], self.best_cost)


def _halve(size: int) -> int:
    return max(2, -(-size // 2))


def _fitness(ascending: np.ndarray) -> np.ndarray:
    """Weights that add up to 1, in proportion to 1 / cost once costs are non-negative."""
    if ascending[0] == np.inf:
        return np.full(len(ascending), 1 / len(ascending))
    shifted = ascending / 2 - min(ascending[0], 0.0) / 2 + _TINY / 2  # halved against overflow
    weights = shifted[0] / shifted
    return weights / weights.sum()


def _digits(dimensions: int, population: int) -> int:
    """The smallest J whose orthogonal array has enough columns and rows."""
    digits = 1
    while (_LEVELS**digits - 1) // (_LEVELS - 1) < dimensions or _LEVELS**digits < population:
        digits += 1
    return digits


def _orthogonal_rows(rows: np.ndarray, digits: int, dimensions: int) -> np.ndarray:
    """Rows of Leung and Wang's array, in which any two columns hold each pair of levels equally."""
    vectors = itertools.product(range(_LEVELS), repeat=digits)
    leading_one = (vector for vector in vectors if next(filter(None, vector), 0) == 1)
    columns = np.array(list(itertools.islice(leading_one, dimensions)))
    return np.transpose(np.unravel_index(rows, (_LEVELS,) * digits)) @ columns.T % _LEVELS

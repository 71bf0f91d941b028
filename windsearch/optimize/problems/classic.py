"""The four functions of the papers' own tests, as given or with the optimum moved away."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windsearch.optimize.problems.base import Problem, cube_bounds

SHIFT_SHARES = (0.2, 0.7)
"""The least and most that a coordinate moves, as shares of the distance from centre to edge."""


def shubert(x: np.ndarray) -> np.ndarray:
    j = np.arange(1, 6)
    return (j * np.cos((j + 1) * x[..., None] + j)).sum(axis=2).prod(axis=1)


def schaffer(x: np.ndarray) -> np.ndarray:
    squared = np.square(x).sum(axis=1)
    return 0.5 + (np.sin(np.sqrt(squared)) ** 2 - 0.5) / (1 + 0.001 * squared) ** 2


def ackley(x: np.ndarray) -> np.ndarray:
    bowl = np.exp(-0.2 * np.sqrt(np.square(x).mean(axis=1)))
    return 20 * (1 - bowl) + (np.e - np.exp(np.cos(2 * np.pi * x).mean(axis=1)))


def rastrigin(x: np.ndarray) -> np.ndarray:
    return (np.square(x) + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=1)


class Classic(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]
    radius: float
    """The box is [-radius, radius] in every coordinate."""
    minimum: float
    planar: bool
    """Defined in two dimensions only."""


CLASSICS = {
    # Shubert repeats every 2π, so the box holds minima after any shift.
    "shubert": Classic(shubert, 10.0, -186.7309088310239, planar=True),
    "schaffer": Classic(schaffer, 100.0, 0.0, planar=True),
    "ackley": Classic(ackley, 32.0, 0.0, planar=False),
    "rastrigin": Classic(rastrigin, 5.12, 0.0, planar=False),
}


def random_shift(name: str, dimensions: int, seed: int) -> np.ndarray:
    """A different move in every coordinate, since some update rules favour the diagonal."""
    rng = np.random.default_rng(seed)
    shares = rng.uniform(*SHIFT_SHARES, dimensions) * rng.choice([-1.0, 1.0], dimensions)
    return CLASSICS[name].radius * shares


def classic(name: str, shift: np.ndarray) -> Problem:
    """The function with its origin moved to ``shift``; the box stays where it is."""
    function, radius, *_ = CLASSICS[name]
    return Problem(
        lambda points: function(points - shift), cube_bounds(-radius, radius, len(shift))
    )

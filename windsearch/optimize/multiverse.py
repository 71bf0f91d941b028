"""The multi-verse optimizer (Mirjalili, Mirjalili and Hatamlou 2016) and Xia's variant (2022)."""

import math

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer


class MVO(Optimizer):
    """Multi-verse optimizer: members copy from the best, or land ever closer to it."""

    class Options(Settings):
        wormhole_start: float = Field(0.2, ge=0, le=1)
        """Probability that a coordinate lands near the best point (WEP), at the start."""
        wormhole_end: float = Field(1.0, ge=0, le=1)
        """The same at the end."""
        exponent: float = Field(6.0, gt=0, le=100)
        """The higher, the sooner the travelling distance (TDR) shrinks."""

    def wormhole_growth(self) -> float:
        """How far WEP has moved from its start to its end."""
        return self.progress

    def propose(self) -> np.ndarray:
        options = self.options
        span = options.wormhole_end - options.wormhole_start
        wormhole = options.wormhole_start + span * self.wormhole_growth()
        distance = 1 - self.progress ** (1 / options.exponent)

        order = self.costs.argsort(kind="stable")
        points = self.points.take(order, axis=0)
        exchange, travel, offset = self.rng.random((3, *points.shape))
        moved = np.where(exchange < _inflation(self.costs[order])[:, None], points[0], points)
        offset -= 0.5
        offset *= distance * self.width
        offset += self.best
        moved = np.where(travel < wormhole, offset, moved)
        moved[0] = points[0]
        return moved


class IMVO(MVO):
    """Improved multi-verse optimizer: MVO with a chaotic start and a sine wormhole schedule."""

    parent = "mvo"

    def wormhole_growth(self) -> float:
        return math.sin(math.pi / 2 * self.progress)

    def start(self) -> np.ndarray:
        orbit = np.empty((self.population, self.dimensions))
        z = self.rng.uniform(-0.76, 0.76, self.dimensions)  # the map diverges beyond 0.935
        for member in range(self.population):
            z = orbit[member] = z * (4 * z * z - 2.5)
        return self.lower + self.width * (orbit + 1) / 2


def _inflation(ascending: np.ndarray) -> np.ndarray:
    """Sorted costs, shifted to be non-negative, over their norm. A failure's rate is 1."""
    finite = ascending.searchsorted(np.inf)
    if finite < len(ascending):
        rates = np.ones(len(ascending))
        rates[:finite] = _inflation(ascending[:finite]) if finite else 0
        return rates
    largest = max(-ascending[0], ascending[-1])
    if largest == 0:
        return ascending
    scaled = ascending / largest  # so that squares cannot overflow
    if scaled[0] < 0:
        scaled -= scaled[0]
    return scaled / (math.sqrt(scaled @ scaled) or 1.0)

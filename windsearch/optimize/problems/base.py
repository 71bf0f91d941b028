"""What an optimizer is asked to minimize."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Problem:
    cost: Callable[[np.ndarray], Any]
    """Maps (points, dimensions) to (points,), or to (points, objectives) for several."""
    bounds: np.ndarray
    """Shape (dimensions, 2)."""
    reference: np.ndarray | None = None
    """For several objectives, the point from which hypervolume is measured."""
    vectorized: bool = True
    """If false, ``cost`` takes one point."""


def cube_bounds(low: float, high: float, dimensions: int) -> np.ndarray:
    return np.tile([float(low), float(high)], (dimensions, 1))

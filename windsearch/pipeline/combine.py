"""How the components' forecasts become one."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from windsearch.core.registry import StageRegistry
from windsearch.core.settings import Stage
from windsearch.optimize.tuning import Tuning


class Combination(Stage):
    @abstractmethod
    def weights(self, forecasts: np.ndarray, observed: np.ndarray, seed: int) -> np.ndarray:
        """One weight per group, from held-out ``forecasts`` (groups, targets) of ``observed``."""


class Sum(Combination):
    """Add the forecasts."""

    def weights(self, forecasts: np.ndarray, observed: np.ndarray, seed: int) -> np.ndarray:
        return np.ones(len(forecasts))


class Weighted(Combination):
    """Weight each forecast, between 0 and 2, for the least held-out squared error."""

    tune: Tuning = Field(default_factory=lambda: Tuning(optimizer="pso"))
    """The optimizer that finds the weights."""

    def weights(self, forecasts: np.ndarray, observed: np.ndarray, seed: int) -> np.ndarray:
        def squared_error(weights: np.ndarray) -> np.ndarray:
            return np.mean((weights @ forecasts - observed) ** 2, axis=1)

        groups = len(forecasts)
        bounds = np.tile([0.0, 2.0], (groups, 1))
        return self.tune.minimize(squared_error, bounds, seed, first=np.ones(groups)).x


COMBINATIONS: StageRegistry[Combination] = StageRegistry(
    "combination",
    "windsearch.combinations",
    {"sum": f"{__name__}:Sum", "weighted": f"{__name__}:Weighted"},
)

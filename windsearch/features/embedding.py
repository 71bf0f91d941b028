"""Which past values of a component its model reads."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from windsearch.core.registry import StageRegistry
from windsearch.core.settings import Stage
from windsearch.features.signals import latest


class Embedding(Stage):
    """Chooses a component's lags from a sample of its training windows."""

    @property
    @abstractmethod
    def history(self) -> int:
        """The most samples that `offsets` can span, whatever the data."""

    @abstractmethod
    def offsets(self, windows: np.ndarray) -> tuple[int, ...]:
        """Steps back from the origin, oldest first and ending in 0, for (windows, samples)."""


class Lags(Embedding):
    """A fixed number of evenly spaced past values."""

    method: str = "lags"
    lags: int = Field(5, ge=1, le=1024)
    """How many past values a model reads."""
    delay: int = Field(1, ge=1, le=1024)
    """Time steps between them."""

    @property
    def history(self) -> int:
        return (self.lags - 1) * self.delay + 1

    def offsets(self, windows: np.ndarray) -> tuple[int, ...]:
        return _evenly_spaced(self.lags, self.delay)


class CCEmbedding(Embedding):
    """Phase-space reconstruction: the C-C method sets each component's lags and delay."""

    method: str = "cc"
    max_delay: int = Field(20, ge=1, le=200)
    """The longest delay, and delay window, that is tried."""
    max_dimension: int = Field(10, ge=2, le=64)
    """The most past values a model reads."""

    @property
    def history(self) -> int:
        # Rounding the dimension lengthens the delay window by half a delay at most.
        return self.max_delay + self.max_delay // 2 + 1

    def offsets(self, windows: np.ndarray) -> tuple[int, ...]:
        from windsearch.features import cc  # loads numba, which reading settings does not need

        statistics = cc.cc_statistics(latest(windows), self.max_delay)
        return _evenly_spaced(*cc.choose_phase_space(statistics, self.max_dimension))


def _evenly_spaced(count: int, delay: int) -> tuple[int, ...]:
    return tuple(range((count - 1) * delay, -1, -delay))


EMBEDDINGS: StageRegistry[Embedding] = StageRegistry(
    "embedding",
    "windsearch.embeddings",
    {"lags": f"{__name__}:Lags", "cc": f"{__name__}:CCEmbedding"},
)

"""Which components are kept, and which are complex enough to decompose again."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from windsearch.core.registry import StageRegistry
from windsearch.core.settings import Stage
from windsearch.features.grouping import component_entropies
from windsearch.features.signals import is_flat, latest


class Selection(Stage):
    """Discards components as noise. At least one is always kept."""

    @abstractmethod
    def keep(self, sample: np.ndarray) -> tuple[int, ...]:
        """Ascending indices of the components to keep, for (windows, components, samples)."""


class DropFastest(Selection):
    """Discards the first, fastest components (Chen)."""

    method: str = "drop_fastest"
    count: int = Field(1, ge=0, le=64)
    """How many components to discard; the last one always stays."""

    def keep(self, sample: np.ndarray) -> tuple[int, ...]:
        components = sample.shape[1]
        return tuple(range(min(self.count, components - 1), components))


class Leading(Selection):
    """Keeps the first components, which in SSA are the strongest (Long)."""

    method: str = "leading"
    count: int = Field(4, ge=1, le=256)
    """How many components to keep."""

    def keep(self, sample: np.ndarray) -> tuple[int, ...]:
        return tuple(range(min(self.count, sample.shape[1])))


class Correlated(Selection):
    """Keeps the first component and the unbroken run after it that correlates with it (Long)."""

    method: str = "correlated"
    threshold: float = Field(0.01, ge=0, le=1)
    """The smallest absolute Pearson correlation with the first component."""

    def keep(self, sample: np.ndarray) -> tuple[int, ...]:
        sample = latest(sample)
        centred = sample - sample.mean(axis=2, keepdims=True)
        norms = np.where(is_flat(sample), np.inf, np.linalg.norm(centred, axis=2))
        unit = centred / norms[..., None]
        correlations = np.median(np.abs((unit[:, 1:] * unit[:, :1]).sum(axis=2)), axis=0)
        run = np.logical_and.accumulate(correlations >= self.threshold).sum()
        return tuple(range(1 + run))


def complex_components(sample: np.ndarray, signals: np.ndarray) -> tuple[int, ...]:
    """Components whose fuzzy entropy is at least that of the signals they came from (Xia).

    ``signals`` has shape (windows, samples). A constant component is never complex.
    """
    entropies = component_entropies("fuzzy", sample)
    [reference] = component_entropies("fuzzy", signals[:, None])
    return tuple(np.flatnonzero((entropies >= reference) & (entropies > 0)).tolist())


SELECTIONS: StageRegistry[Selection] = StageRegistry(
    "selection",
    "windsearch.selections",
    {
        "drop_fastest": f"{__name__}:DropFastest",
        "leading": f"{__name__}:Leading",
        "correlated": f"{__name__}:Correlated",
    },
)

"""What the built-in decompositions share: input checks, and the residue."""

import sys
from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from windsearch.core.errors import WindsearchError
from windsearch.decompose.base import Decomposition

# Sums of squares of larger values overflow.
_LARGEST = 1e100


class BatchedDecomposition(Decomposition):
    """A method that finds the leading modes of many windows; the residue is what they leave."""

    seeded: ClassVar[bool] = False

    @abstractmethod
    def leading_modes(self, windows: np.ndarray, limit: int, seed: int) -> np.ndarray:
        """At most ``limit`` modes of each row, without the residue: (windows, modes, samples).

        ``windows`` is a private, contiguous copy and ``limit`` is positive. A row with fewer
        modes than its neighbours is padded with zeros.
        """

    def split(self, signal: ArrayLike, seed: int) -> np.ndarray:
        windows = _checked(signal, dimensions=1)[None]
        modes = self.leading_modes(windows.copy(), sys.maxsize, seed)
        return _with_residue(windows, modes, modes.shape[1] + 1)[0]

    def split_windows(self, windows: np.ndarray, count: int, seed: int) -> np.ndarray:
        if count < 1:
            raise WindsearchError(f"ask for at least one component, not {count}")
        windows = _checked(windows, dimensions=2)
        if count == 1 or len(windows) == 0:
            return np.repeat(windows[:, None], count, axis=1)
        return _with_residue(windows, self.leading_modes(windows.copy(), count - 1, seed), count)


def stack_modes(per_window: list[np.ndarray]) -> np.ndarray:
    """Each window's (modes, samples) in one array, padded with zero modes."""
    most = max(len(modes) for modes in per_window)
    stacked = np.zeros((len(per_window), most, per_window[0].shape[1]))
    for row, modes in zip(stacked, per_window, strict=True):
        row[: len(modes)] = modes
    return stacked


def stack_levels(levels: Iterable[np.ndarray], windows: np.ndarray) -> np.ndarray:
    """All windows' first modes, second modes and so on, in one array; there may be none."""
    return np.array(list(levels)).reshape(-1, *windows.shape).swapaxes(0, 1)


def _with_residue(windows: np.ndarray, modes: np.ndarray, count: int) -> np.ndarray:
    components = np.zeros((len(windows), count, windows.shape[1]))
    components[:, : modes.shape[1]] = modes
    components[:, -1] = windows
    for mode in modes.swapaxes(0, 1):
        components[:, -1] -= mode
    return components


def _checked(given: ArrayLike, dimensions: int) -> np.ndarray:
    if np.ma.is_masked(given):
        raise WindsearchError("the signal has masked values; fill its gaps or split it at them")
    try:
        values = np.asarray(given)
        if values.dtype.kind in "cmM":
            raise TypeError(f"got {values.dtype}")
        values = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise WindsearchError(f"the signal must hold real numbers only: {error}") from None
    if values.ndim != dimensions or values.shape[-1] == 0:
        raise WindsearchError(
            f"the signal must be {dimensions}-D and not empty, got shape {values.shape}"
        )
    if not (np.abs(values) < _LARGEST).all():
        if np.isfinite(values).all():
            raise WindsearchError(f"the signal has values beyond {_LARGEST:g}; rescale it")
        raise WindsearchError(
            "the signal has missing or infinite values; fill its gaps or split it at them"
        )
    return values

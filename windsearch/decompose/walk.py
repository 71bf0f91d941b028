"""Decompose the trailing window of every origin, so that no component sees the future."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from windsearch.core.errors import WindsearchError

# 64 windows of 256: enough to hide the cost of a call, few enough to stay in the cache.
_SAMPLES_PER_CHUNK = 16_384


def walk_forward(
    split: Callable[[np.ndarray], np.ndarray],
    speed: np.ndarray,
    origins: np.ndarray,
    window: int,
    tail: int,
) -> np.ndarray:
    """The last ``tail`` samples of each origin's components, shape (components, origins, tail).

    An origin's window is the ``window`` samples that end at it, itself included. ``split`` turns
    windows (batch, window) into their components (batch, components, window).
    """
    speed = np.asarray(speed, dtype=np.float64)
    origins = np.asarray(origins, dtype=np.int64)
    if not 1 <= tail <= window <= speed.size:
        raise WindsearchError(
            f"cannot keep {tail} samples of windows of {window} from a series of {speed.size}; "
            "use a window no shorter than the lags and no longer than the series"
        )
    outside = origins[(origins < window - 1) | (origins >= speed.size)]
    if outside.size:
        raise WindsearchError(
            f"origin {outside[0]} has no complete window of {window} samples; "
            f"use origins from {window - 1} to {speed.size - 1}"
        )
    if origins.size == 0:
        return np.empty((split(np.zeros((1, window))).shape[1], 0, tail))

    all_windows = sliding_window_view(speed, window)
    chunk = max(1, _SAMPLES_PER_CHUNK // window)
    for first in range(0, origins.size, chunk):
        chosen = origins[first : first + chunk]
        windows = all_windows[chosen - (window - 1)]
        complete = np.isfinite(windows).all(axis=1)
        if not complete.all():
            raise WindsearchError(
                f"the window of origin {chosen[~complete][0]} crosses a gap; skip that origin"
            )
        components = split(windows)
        if first == 0:
            tails = np.empty((components.shape[1], origins.size, tail))
        tails[:, first : first + chunk] = components[:, :, -tail:].swapaxes(0, 1)
    return tails

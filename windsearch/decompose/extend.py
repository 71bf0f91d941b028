"""Continue windows past their end, so that a decomposition's edge falls on forecasts."""

import numpy as np

from windsearch.core.errors import WindsearchError
from windsearch.core.jit import kernel


def extend_windows(windows: np.ndarray, steps: int, order: int = 8) -> np.ndarray:
    """Append ``steps`` autoregressive forecasts to each row, shape (windows, length + steps).

    Each row is fitted alone, about its mean, by Burg's method, whose models never diverge.
    The order is cut to half the length.
    """
    if steps < 0 or order < 1:
        raise WindsearchError(
            f"an extension needs steps >= 0 and order >= 1, got {steps} and {order}"
        )
    count, length = windows.shape
    extended = np.empty((count, length + steps))
    extended[:, :length] = windows
    if steps:
        _extend(extended, length, min(int(order), length // 2))
    return extended


# Compiled because it runs once per origin; no dependency offers Burg's method.
@kernel()
def _extend(rows: np.ndarray, length: int, order: int) -> None:
    for row in rows:
        level = row[:length].mean()
        weights = _burg(row[:length], level, order)
        for t in range(length, row.size):
            row[t] = level
            for lag in range(order):
                row[t] += weights[lag] * (row[t - 1 - lag] - level)


@kernel()
def _burg(signal: np.ndarray, level: float, order: int) -> np.ndarray:
    """Weights of lags 1 to ``order``."""
    forward = np.empty(signal.size)
    backward = np.empty(signal.size)
    for t in range(signal.size):
        forward[t] = backward[t] = signal[t] - level
    weights = np.zeros(order)
    for known in range(order):
        cross = energy = 0.0
        for t in range(known + 1, signal.size):
            cross += forward[t] * backward[t - 1]
            energy += forward[t] * forward[t] + backward[t - 1] * backward[t - 1]
        if energy == 0:
            break
        reflection = 2 * cross / energy
        for t in range(signal.size - 1, known, -1):
            backward[t] = backward[t - 1] - reflection * forward[t]
            forward[t] -= reflection * backward[t - 1]
        for near in range((known + 1) // 2):
            far = known - 1 - near
            weights[near], weights[far] = (
                weights[near] - reflection * weights[far],
                weights[far] - reflection * weights[near],
            )
        weights[known] = reflection
    return weights

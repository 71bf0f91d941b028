"""The autoregression that a pipeline has to beat."""

import numpy as np

from windsearch.core.errors import WindsearchError
from windsearch.scoring.history import steps_back

_ROWS_PER_LAG = 10
"""An order is tried only if it leaves this many rows to fit each coefficient on."""
_BLOCKS = 8
"""The holdout is cut into this many blocks, to tell real differences between orders from luck."""


def fit_autoregression(
    speed: np.ndarray, observed: np.ndarray, horizon: int, holdout_start: int, max_order: int = 64
) -> np.ndarray:
    """Fit one regression per step ahead; shape (horizon, max_order + 1).

    A row holds the intercept, then the weights of the speed 0, 1, ... steps before the origin,
    zero beyond the order. Inputs come from ``speed``, where short gaps are filled, and targets
    from ``observed``, where they are not. The order is chosen with the targets from
    ``holdout_start`` on held out; the final fit uses everything.
    """
    if horizon < 1 or max_order < 1:
        raise WindsearchError(
            f"horizon and max_order must be at least 1, got {horizon} and {max_order}"
        )
    origins = np.flatnonzero(np.isfinite(observed))
    lags = np.column_stack(list(steps_back(speed, origins, max_order)))
    future = np.concatenate([observed, np.full(horizon, np.nan)])
    steps = np.arange(1, horizon + 1)
    changes = future[origins[:, None] + steps] - lags[:, :1]
    order = _choose_order(lags, changes, origins[:, None] + steps >= holdout_start)

    coefficients = np.zeros((horizon, max_order + 1))
    coefficients[:, 1] = 1.0  # the regressions are of the change, so no data means persistence
    for row, change in zip(coefficients, changes.T, strict=True):
        usable = np.isfinite(change) & np.isfinite(lags[:, order - 1])
        if usable.sum() >= _ROWS_PER_LAG:
            row[: order + 1] += _nested_fits(lags[usable, :order], change[usable])[:, -1]
    return coefficients


def forecast_autoregression(
    coefficients: np.ndarray, speed: np.ndarray, origins: np.ndarray
) -> np.ndarray:
    """Forecasts of shape (origins, horizon), never negative.

    Where a gap cuts the history short, the oldest sample after it stands in for the rest.
    """
    forecasts = np.tile(coefficients[:, 0], (len(origins), 1))
    weights = coefficients[:, 1:].T
    lag = speed[origins]
    # Adding lag by lag keeps each forecast independent, to the last bit, of the other origins.
    for weight, values in zip(weights, steps_back(speed, origins, len(weights)), strict=True):
        lag = np.where(np.isnan(values), lag, values)
        forecasts += lag[:, None] * weight
    return np.maximum(forecasts, 0.0)


def _choose_order(lags: np.ndarray, changes: np.ndarray, held_out: np.ndarray) -> int:
    """Among the orders that the holdout cannot tell from its best, the one with the lowest AIC.

    A short holdout alone picks orders by luck, and AIC alone never sees unfitted data.
    """
    known = np.isfinite(changes)
    rows = np.isfinite(lags)[known[:, -1] & ~held_out[:, -1]].sum(axis=0)
    supported = rows >= _ROWS_PER_LAG * np.arange(1, lags.shape[1] + 1)
    # A long order must not discard most of a series that has many gaps.
    longest = int((supported & (2 * rows >= rows[0])).sum())
    if longest <= 1:
        return 1
    complete = np.isfinite(lags[:, longest - 1])
    lags, changes, held_out = lags[complete, :longest], changes[complete], held_out[complete]

    aic = np.zeros(longest)
    block_errors = np.zeros((_BLOCKS, longest))
    for change, held, usable in zip(changes.T, held_out.T, known[complete].T, strict=True):
        inputs, change, held = lags[usable], change[usable], held[usable]
        if (~held).sum() <= longest or not change.any():
            continue
        residuals = _squared_errors(_nested_fits(inputs, change), inputs, change).mean(axis=0)
        aic += len(change) * np.log(residuals + 1e-12) + 2 * np.arange(longest)
        fits = _nested_fits(inputs[~held], change[~held])
        errors = _squared_errors(fits, inputs[held], change[held]) / np.square(change).mean()
        block_errors += [block.sum(axis=0) for block in np.array_split(errors, _BLOCKS)]

    excess = block_errors - block_errors[:, [block_errors.sum(axis=0).argmin()]]
    near_best = excess.mean(axis=0) <= 2 * excess.std(axis=0, ddof=1) / np.sqrt(_BLOCKS)
    return int(np.where(near_best, aic, np.inf).argmin()) + 1


def _nested_fits(lags: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares on the first 1, 2, ... lags: a column of intercept and weights for each.

    The fits share one Cholesky factor, since a leading block's factor is the factor's block.
    """
    means = lags.mean(axis=0)
    centred = lags - means
    ridge = 1e-8 * len(lags) * np.eye(len(means))  # for constant and periodic series
    whiten = np.linalg.inv(np.linalg.cholesky(centred.T @ centred + ridge))
    projections = whiten @ (centred.T @ (target - target.mean()))
    weights = np.cumsum(whiten.T * projections, axis=1)
    return np.vstack([target.mean() - means @ weights, weights])


def _squared_errors(fits: np.ndarray, lags: np.ndarray, target: np.ndarray) -> np.ndarray:
    return np.square(fits[0] + lags @ fits[1:] - target[:, None])

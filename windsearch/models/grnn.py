"""The general regression neural network (Specht 1991)."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from windsearch.core.jit import kernel
from windsearch.models.base import Model, Rows, State
from windsearch.models.elementary import REORDER, exp
from windsearch.models.linear import by_variable
from windsearch.models.neighbours import map_distances, spread, squared_distances
from windsearch.optimize.tuning import Tuning

LOG_WIDTH_BOUNDS = np.array([[-3.0, 0.0]])
LOG_WIDTH_DECIMALS = 2
"""Widths are tried 2.3% apart, so a search of any length computes at most 301 of them."""
MAX_PAIRS = 9_000_000
"""The most distances that tuning holds."""


class GRNN(Model):
    """General regression neural network: a Gaussian-weighted mean of the training targets."""

    method: str = "grnn"
    width: float = Field(0.1, ge=1e-6, le=1e6)
    """Standard deviation of the Gaussian, in scaled units; tuning replaces it."""
    max_rows: int = Field(3000, ge=2, le=100_000)
    """The most training rows kept, evenly spaced in time."""
    tune: Tuning | None = None
    """The search for the width, from 0.001 to 1, on the leave-one-out absolute error."""

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        state = self.refit({"width": np.array(self.width)}, rows)
        if self.tune is None or len(state["inputs"]) < 2:
            return state
        cost = leave_one_out_objective(state["inputs"], state["targets"])
        best = self.tune.minimize(cost, LOG_WIDTH_BOUNDS, seed).x[0]
        return state | {"width": np.array(10 ** np.round(best, LOG_WIDTH_DECIMALS))}

    def refit(self, state: State, rows: Rows) -> State:
        kept = spread(len(rows.inputs), self.max_rows)
        return state | {"inputs": rows.inputs[kept], "targets": rows.targets[kept]}

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        def weighted_mean(distances: np.ndarray) -> np.ndarray:
            distances -= distances.min(axis=1, keepdims=True)
            distances *= -0.5 / state["width"] ** 2
            weights = np.exp(np.maximum(distances, -300.0, out=distances), out=distances)
            return weights @ state["targets"] / weights.sum(axis=1, keepdims=True)

        return map_distances(weighted_mean, inputs, state["inputs"])


def leave_one_out_objective(
    inputs: np.ndarray, targets: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Mean absolute error of each log10 width in a batch (N, 1), no row forecasting itself."""
    scored = spread(len(inputs), MAX_PAIRS // len(inputs))
    distances = squared_distances(inputs[scored], inputs)
    distances[np.arange(len(scored)), scored] = np.inf
    distances -= distances.min(axis=1, keepdims=True)
    by_step = by_variable(targets)
    known: dict[float, float] = {}

    def cost(log_widths: np.ndarray) -> np.ndarray:
        asked = np.round(log_widths[:, 0], LOG_WIDTH_DECIMALS).tolist()
        if new := sorted(set(asked) - known.keys()):
            rates = np.array([0.5 / 100**log_width for log_width in new])
            errors = np.zeros(len(new))
            _add_errors(distances, scored, by_step, rates, np.empty(len(inputs)), errors)
            known.update(zip(new, errors / (len(scored) * len(by_step)), strict=True))
        return np.array([known[log_width] for log_width in asked])

    return cost


@kernel(fastmath=REORDER)
def _add_errors(
    distances: np.ndarray,
    scored: np.ndarray,
    targets: np.ndarray,
    rates: np.ndarray,
    weights: np.ndarray,
    errors: np.ndarray,
) -> None:
    for row in range(len(scored)):
        for k in range(len(rates)):
            rate, total = rates[k], 0.0
            for r in range(weights.size):
                weights[r] = exp(-rate * distances[row, r])
                total += weights[r]
            for step in range(len(targets)):
                weighted = 0.0
                for r in range(weights.size):
                    weighted += weights[r] * targets[step, r]
                errors[k] += abs(weighted / total - targets[step, scored[row]])

"""Linear regression with a penalty on the weights."""

import numpy as np
from pydantic import Field

from windsearch.models.base import Model, Rows, State

ALPHAS = np.logspace(-6, 4, 21)
"""The penalties that the holdout chooses from."""


class Ridge(Model):
    """Ridge regression with an unpenalised intercept."""

    method: str = "ridge"
    alpha: float | None = Field(1e-3, ge=0)
    """Penalty on the squared weights; null chooses it on the holdout."""

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        states = _solve(rows, ALPHAS if self.alpha is None else np.array([self.alpha]))
        if len(states) == 1:
            return states[0]
        return min(
            states,
            key=lambda state: np.sum((self.predict(state, holdout.inputs) - holdout.targets) ** 2),
        )

    def refit(self, state: State, rows: Rows) -> State:
        return _solve(rows, np.array([state["alpha"]]))[0]

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        return inputs @ state["weights"] + state["intercept"]


def _solve(rows: Rows, alphas: np.ndarray) -> list[State]:
    """One state per penalty, all from one eigendecomposition."""
    input_mean, target_mean = rows.inputs.mean(axis=0), rows.targets.mean(axis=0)
    centred = rows.inputs - input_mean
    energies, directions = np.linalg.eigh(centred.T @ centred)
    # Directions that hold only rounding error get no weight, so a zero penalty is safe.
    real = energies > 1e-14 * max(energies.max(initial=0.0), 1e-6)
    energies, directions = energies[real], directions[:, real]
    projected = directions.T @ (centred.T @ (rows.targets - target_mean))
    states = []
    for alpha in alphas:
        weights = directions @ (projected / (energies + alpha)[:, None])
        intercept = target_mean - input_mean @ weights
        states.append({"alpha": np.array(alpha), "weights": weights, "intercept": intercept})
    return states

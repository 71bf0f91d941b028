"""Linear regression with a penalty on the weights."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from windsearch.models.base import Model, Rows, State

ALPHAS = np.logspace(-6, 4, 21)
"""The penalties that the holdout chooses from."""


class Ridge(Model):
    """Ridge regression with an unpenalised intercept."""

    linear = True

    method: str = "ridge"
    alpha: float | None = Field(1e-3, ge=0)
    """Penalty on the squared weights; null chooses it on the holdout."""
    standardise: bool = False
    """Penalise what each input adds to the latest value, at unit variance; alpha is then rows."""

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        states = self._solve(rows, ALPHAS if self.alpha is None else np.array([self.alpha]))
        if len(states) == 1:
            return states[0]
        return min(
            states,
            key=lambda state: np.sum((self.predict(state, holdout.inputs) - holdout.targets) ** 2),
        )

    def refit(self, state: State, rows: Rows) -> State:
        return self._solve(rows, np.array([state["alpha"]]))[0]

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        if self.standardise:
            # A faulty sensor must not carry the forecast beyond anything seen in training.
            inputs = np.clip(inputs @ state["basis"], state["low"], state["high"])
        return inputs @ state["weights"] + state["intercept"]

    def _solve(self, rows: Rows, alphas: np.ndarray) -> list[State]:
        if not self.standardise:
            return _solve(rows, alphas)
        basis = _standard_basis(rows.inputs, rows.lags - 1)
        inputs = rows.inputs @ basis
        low, high = inputs.min(axis=0), inputs.max(axis=0)
        low[: rows.lags], high[: rows.lags] = -np.inf, np.inf
        seen = {"basis": basis, "low": low, "high": high}
        return [state | seen for state in _solve(replace(rows, inputs=inputs), alphas)]


def _standard_basis(inputs: np.ndarray, latest: int) -> np.ndarray:
    """The map to unit-variance columns, each uncorrelated with column ``latest`` but itself.

    Neighbouring lags and a mast's other speeds nearly equal the latest value. A plain penalty
    would erase their small differences from it, which are all that they have to tell.
    """
    centred = inputs - inputs.mean(axis=0)
    shared = centred.T @ centred[:, latest]
    basis = np.eye(inputs.shape[1])
    if shared[latest] > 0:
        basis[latest] = -shared / shared[latest]
        basis[latest, latest] = 1.0
    spread = (centred @ basis).std(axis=0)
    return basis / np.where(spread > 1e-8, spread, np.inf)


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

"""The wavelet neural network (Zhang and Benveniste 1992), with Morlet units."""

import numpy as np

from windsearch.core.jit import kernel
from windsearch.models.base import Rows, State
from windsearch.models.descent import (
    Backpropagation,
    Network,
    apply_layer,
    forward,
    glorot_layer,
    joined_examples,
    output_layer,
)
from windsearch.models.elementary import REORDER, exp, sin_cos
from windsearch.models.linear import products

_FREQUENCY = 1.75


class WNN(Network):
    """Wavelet neural network: Morlet units with learned shifts and dilations."""

    method: str = "wnn"

    def initial(self, rows: Rows, rng: np.random.Generator) -> State:
        return {
            "hidden": glorot_layer(self.hidden, rows.inputs.shape[1], rng),
            "log_dilations": np.zeros((self.hidden, 1)),
            "output": glorot_layer(rows.targets.shape[1], self.hidden, rng),
        }

    def backpropagation(self, rows: Rows, holdout: Rows) -> Backpropagation:
        inputs, targets = joined_examples(rows, holdout)
        units = np.ones((self.hidden + 1, inputs.shape[1]))
        slopes, blame = np.empty_like(units), np.empty((self.hidden, len(rows.inputs)))

        def backpropagate(weights: State, gradients: State) -> tuple[float, float]:
            dilated = _dilated(weights)
            errors = _backpropagate(
                (dilated, weights["output"]),
                (gradients["hidden"], gradients["output"]),
                *(inputs, targets, units, slopes, blame),
            )
            gradients["log_dilations"][:, 0] = -(gradients["hidden"] * dilated).sum(axis=1)
            gradients["hidden"] *= np.exp(-weights["log_dilations"])
            return errors

        return backpropagate

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        u = apply_layer(_dilated(state), inputs)
        return apply_layer(state["output"], np.cos(_FREQUENCY * u) * np.exp(-u * u / 2))


def _dilated(weights: State) -> np.ndarray:
    """The layer that gives (w·x - t) / a; the bias stands for minus the shift t."""
    return weights["hidden"] * np.exp(-weights["log_dilations"])


@kernel(fastmath=REORDER)
def _backpropagate(
    layers: tuple[np.ndarray, np.ndarray],
    gradients: tuple[np.ndarray, np.ndarray],
    inputs: np.ndarray,
    targets: np.ndarray,
    units: np.ndarray,
    slopes: np.ndarray,
    blame: np.ndarray,
) -> tuple[float, float]:
    hidden, examples = blame.shape
    forward(layers[0], inputs, units)
    for h in range(hidden):
        for r in range(units.shape[1]):
            slopes[h, r] = exp(-0.5 * units[h, r] * units[h, r])
        for r in range(units.shape[1]):
            u, envelope = units[h, r], slopes[h, r]
            sine, cosine = sin_cos(_FREQUENCY * u)
            units[h, r] = cosine * envelope
            slopes[h, r] = -(_FREQUENCY * sine + u * cosine) * envelope
    errors = output_layer(layers[1], units, targets, examples, gradients[1], blame)
    for h in range(hidden):
        for r in range(examples):
            blame[h, r] *= slopes[h, r]
    products(blame, inputs, examples, np.bool_(False), gradients[0])
    return errors

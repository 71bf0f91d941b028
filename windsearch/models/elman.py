"""The simple recurrent network (Elman 1990).

The hidden layer reads (previous state, one lag); the output reads (last state, other inputs).
"""

import numpy as np

from windsearch.core.jit import kernel
from windsearch.models.base import Rows, State
from windsearch.models.descent import (
    Backpropagation,
    Network,
    apply_layer,
    backward,
    forward,
    glorot_layer,
    joined_examples,
    output_layer,
)
from windsearch.models.elementary import REORDER, tanh
from windsearch.models.linear import products


class Elman(Network):
    """Elman network: recurrent tanh units that read the lags oldest first."""

    method: str = "elman"

    def initial(self, rows: Rows, rng: np.random.Generator) -> State:
        steps, extras = rows.targets.shape[1], rows.inputs.shape[1] - rows.lags
        return {
            "hidden": glorot_layer(self.hidden, self.hidden + 1, rng),
            "output": np.pad(glorot_layer(steps, self.hidden, rng), [(0, 0), (0, extras)]),
        }

    def backpropagation(self, rows: Rows, holdout: Rows) -> Backpropagation:
        inputs, targets = joined_examples(rows, holdout)
        history = np.zeros((rows.lags, self.hidden + 2, inputs.shape[1]))
        history[:, -2], history[:, -1] = inputs[: rows.lags], 1.0
        units = np.vstack([np.zeros((self.hidden, inputs.shape[1])), inputs[rows.lags :]])
        blame = np.empty((2, self.hidden, len(rows.inputs)))
        return lambda weights, gradients: _backpropagate(
            (weights["hidden"], weights["output"]),
            (gradients["hidden"], gradients["output"]),
            *(history, targets, units, blame),
        )

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        memory = np.zeros((len(inputs), len(state["hidden"])))
        lags = inputs.shape[1] - (state["output"].shape[1] - memory.shape[1] - 1)
        for lag in inputs.T[:lags]:
            memory = np.tanh(apply_layer(state["hidden"], np.column_stack([memory, lag])))
        return apply_layer(state["output"], np.hstack([memory, inputs[:, lags:]]))


@kernel(fastmath=REORDER)
def _backpropagate(
    layers: tuple[np.ndarray, np.ndarray],
    gradients: tuple[np.ndarray, np.ndarray],
    history: np.ndarray,
    targets: np.ndarray,
    units: np.ndarray,
    blames: np.ndarray,
) -> tuple[float, float]:
    """``history[k]`` holds what the hidden layer reads at lag k."""
    lags, (_, hidden, examples) = len(history), blames.shape
    for k in range(lags):
        after = history[k + 1] if k + 1 < lags else units
        forward(layers[0], history[k], after)
        for h in range(hidden):
            for r in range(after.shape[1]):
                after[h, r] = tanh(after[h, r])
    blame, earlier_blame = blames[0], blames[1]
    errors = output_layer(layers[1], units, targets, examples, gradients[1], blame)
    total, part = gradients[0], np.empty((hidden, hidden + 2))
    total.fill(0.0)
    for k in range(lags - 1, -1, -1):
        after = history[k + 1] if k + 1 < lags else units
        for h in range(hidden):
            for r in range(examples):
                blame[h, r] *= 1.0 - after[h, r] * after[h, r]
        products(blame, history[k], examples, np.bool_(False), part)
        for h in range(hidden):
            for i in range(hidden + 2):
                total[h, i] += part[h, i]
        if k > 0:
            backward(layers[0], blame, earlier_blame)
            blame, earlier_blame = earlier_blame, blame
    return errors

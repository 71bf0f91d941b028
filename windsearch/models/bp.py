"""The back-propagation network (Rumelhart, Hinton and Williams 1986)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from windsearch.core.jit import kernel
from windsearch.models.base import Rows, State
from windsearch.models.descent import (
    Backpropagation,
    Evaluation,
    Network,
    apply_layer,
    forward,
    glorot_layer,
    joined_examples,
    output_layer,
)
from windsearch.models.elementary import REORDER, tanh
from windsearch.models.linear import products


class BP(Network):
    """Back-propagation network: tanh units, trained by gradient descent with momentum."""

    method: str = "bp"
    epochs: int = Field(2000, ge=1, le=1_000_000)
    """Number of full-batch gradient steps."""
    learning_rate: float = Field(0.05, gt=0, le=10)
    """Step size; halved, with a fresh start, whenever training diverges."""
    momentum: float = Field(0.9, ge=0, lt=1)
    """Share of each step that carries over to the next."""

    def initial(self, rows: Rows, rng: np.random.Generator) -> State:
        return {
            "hidden": glorot_layer(self.hidden, rows.inputs.shape[1], rng),
            "output": glorot_layer(rows.targets.shape[1], self.hidden, rng),
        }

    def backpropagation(self, rows: Rows, holdout: Rows) -> Backpropagation:
        inputs, targets = joined_examples(rows, holdout)
        units = np.ones((self.hidden + 1, inputs.shape[1]))
        blame = np.empty((self.hidden, len(rows.inputs)))
        return lambda weights, gradients: _backpropagate(
            (weights["hidden"], weights["output"]),
            (gradients["hidden"], gradients["output"]),
            *(inputs, targets, units, blame),
        )

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        return apply_layer(state["output"], np.tanh(apply_layer(state["hidden"], inputs)))

    def _descend(
        self, vector: np.ndarray, gradient: np.ndarray, evaluate: Evaluation
    ) -> Iterator[float]:
        start, velocity, rate = vector.copy(), np.zeros_like(vector), self.learning_rate
        first_error, held_error = evaluate()
        yield held_error
        for _ in range(self.epochs):
            velocity = self.momentum * velocity - rate * gradient
            vector += velocity
            error, held_error = evaluate()
            if not error <= 2 * first_error:
                # Many correlated inputs or units make a fixed step too long.
                vector[:], velocity[:], rate = start, 0.0, rate / 2
                held_error = evaluate()[1]
            yield held_error


@kernel(fastmath=REORDER)
def _backpropagate(
    layers: tuple[np.ndarray, np.ndarray],
    gradients: tuple[np.ndarray, np.ndarray],
    inputs: np.ndarray,
    targets: np.ndarray,
    units: np.ndarray,
    blame: np.ndarray,
) -> tuple[float, float]:
    hidden, examples = blame.shape
    forward(layers[0], inputs, units)
    for h in range(hidden):
        for r in range(units.shape[1]):
            units[h, r] = tanh(units[h, r])
    errors = output_layer(layers[1], units, targets, examples, gradients[1], blame)
    for h in range(hidden):
        for r in range(examples):
            blame[h, r] *= 1.0 - units[h, r] * units[h, r]
    products(blame, inputs, examples, np.bool_(False), gradients[0])
    return errors

"""Full-batch gradient training, shared by the small networks.

They are differentiated by hand: they must run without PyTorch, and an epoch takes less time
than its overhead. A layer is a matrix (units, inputs + 1) whose last column is the bias.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from pydantic import Field

from windsearch.core.jit import kernel
from windsearch.models.base import Model, Rows, State
from windsearch.models.elementary import REORDER
from windsearch.models.linear import affine, by_variable, products

Backpropagation = Callable[[State, State], tuple[float, float]]
"""Takes weights and an array for the gradient of each; returns training and holdout MSE."""

Evaluation = Callable[[], tuple[float, float]]


class Network(Model):
    """A network with one hidden layer that keeps the weights of its best holdout epoch."""

    hidden: int = Field(10, ge=1, le=1000)
    """Number of hidden units."""
    epochs: int = Field(1000, ge=1, le=1_000_000)
    """Number of full-batch gradient steps."""
    learning_rate: float = Field(0.01, gt=0, le=10)
    """Adam's step size."""

    @abstractmethod
    def initial(self, rows: Rows, rng: np.random.Generator) -> State:
        """The weights that training starts from."""

    @abstractmethod
    def backpropagation(self, rows: Rows, holdout: Rows) -> Backpropagation:
        """The function that scores weights on both sets and differentiates on ``rows``."""

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        layout = self.initial(rows, np.random.default_rng(seed))
        vector = np.concatenate([weights.ravel() for weights in layout.values()])
        gradient = np.zeros_like(vector)
        weights, gradients = _views(vector, layout), _views(gradient, layout)
        backpropagate = self.backpropagation(rows, holdout)
        best, least_error = vector.copy(), np.inf
        for error in self._descend(vector, gradient, lambda: backpropagate(weights, gradients)):
            if error < least_error:
                best, least_error = vector.copy(), error
        return _views(best, layout)

    def _descend(
        self, vector: np.ndarray, gradient: np.ndarray, evaluate: Evaluation
    ) -> Iterator[float]:
        """Move ``vector`` by Adam (Kingma and Ba 2015), yielding its holdout error each time."""
        mean, square = np.zeros_like(vector), np.zeros_like(vector)
        yield evaluate()[1]
        for epoch in range(1, self.epochs + 1):
            mean += 0.1 * (gradient - mean)
            square += 0.001 * (gradient * gradient - square)
            size = np.sqrt(square / (1 - 0.999**epoch)) + 1e-8
            vector -= self.learning_rate / (1 - 0.9**epoch) * mean / size
            yield evaluate()[1]


def glorot_layer(units: int, inputs: int, rng: np.random.Generator) -> np.ndarray:
    """Glorot-uniform weights and zero biases."""
    limit = np.sqrt(6 / (units + inputs))
    return np.column_stack([rng.uniform(-limit, limit, (units, inputs)), np.zeros(units)])


def apply_layer(layer: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    return inputs @ layer[:, :-1].T + layer[:, -1]


def joined_examples(rows: Rows, holdout: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Inputs (with a last variable of ones) and targets by variable, the holdout last."""
    inputs = np.vstack([rows.inputs, holdout.inputs])
    targets = np.vstack([rows.targets, holdout.targets])
    return by_variable(inputs, np.ones((len(inputs), 1))), by_variable(targets)


def _views(vector: np.ndarray, layout: State) -> State:
    parts = np.split(vector, np.cumsum([weights.size for weights in layout.values()])[:-1])
    return {key: part.reshape(layout[key].shape) for key, part in zip(layout, parts, strict=True)}


@kernel(fastmath=REORDER)
def forward(layer: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    """The layer's weighted sums, into the first variables of ``out``."""
    for unit in range(len(layer)):
        affine(layer[unit][:-1], layer[unit, -1], data, out[unit])


@kernel(fastmath=REORDER)
def backward(layer: np.ndarray, errors: np.ndarray, out: np.ndarray) -> None:
    """Pass ``errors`` back to the layer's first ``len(out)`` inputs."""
    column = np.empty(len(layer))
    for source in range(len(out)):
        for unit in range(len(layer)):
            column[unit] = layer[unit, source]
        affine(column, np.float64(0.0), errors, out[source])


@kernel(fastmath=REORDER)
def output_layer(
    layer: np.ndarray,
    units: np.ndarray,
    targets: np.ndarray,
    examples: int,
    gradient: np.ndarray,
    blame: np.ndarray,
) -> tuple[float, float]:
    """MSE of a linear layer on the first ``examples`` and on the rest.

    Fills the first one's ``gradient`` in the layer and, as ``blame``, in the hidden units.
    """
    steps, count = targets.shape
    errors = np.empty((steps, count))
    forward(layer, units, errors)
    fitted = held = 0.0
    scale = 2.0 / (steps * examples)
    for step in range(steps):
        for r in range(count):
            error = errors[step, r] - targets[step, r]
            fitted += error * error if r < examples else 0.0
            held += 0.0 if r < examples else error * error
            errors[step, r] = scale * error
    products(errors, units, examples, np.bool_(False), gradient)
    backward(layer, errors, blame)
    return fitted / (steps * examples), held / (steps * (count - examples))

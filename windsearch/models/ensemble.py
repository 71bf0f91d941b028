"""A weighted mean of several models, as in VMD-IMODA."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from windsearch.core.seeds import derive_seed
from windsearch.models.base import Model, Rows, State
from windsearch.models.registry import MODELS
from windsearch.optimize.tuning import Tuning


class Ensemble(Model):
    """Weighted mean of several models, the weights searched on their holdout errors."""

    method: str = "ensemble"
    members: tuple[Annotated[Model, MODELS], ...] = Field(
        default_factory=lambda: tuple(map(MODELS.build, ("bp", "rbf", "wnn", "grnn"))), min_length=1
    )
    """The models to combine."""
    tune: Tuning | None = Field(default_factory=lambda: Tuning.parse({"optimizer": "imoda"}))
    """The search for weights, on MAE (and error spread, if multi-objective); null is equal."""

    @property
    def uses_gpu(self) -> bool:
        return any(member.uses_gpu for member in self.members)

    def check_available(self) -> None:
        for member in self.members:
            member.check_available()

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        state: State = {}
        for index, member in enumerate(self.members):
            learned = member.fit(rows, holdout, derive_seed(seed, "member", index))
            state |= {f"{index}.{key}": value for key, value in learned.items()}
        vector = np.ones(len(self.members))
        if self.tune is not None and len(self.members) > 1:
            objectives = 2 if self.tune.multi_objective else 1
            forecasts = self.member_forecasts(state, holdout.inputs)
            cost = ensemble_objective(forecasts, holdout.targets, objectives)
            bounds = np.tile([0.0, 1.0], (len(self.members), 1))
            vector = self.tune.minimize(cost, bounds, seed, objectives=objectives).x
        return state | {"weights": ensemble_weights(vector)}

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        return np.tensordot(state["weights"], self.member_forecasts(state, inputs), axes=1)

    def member_forecasts(self, state: State, inputs: np.ndarray) -> np.ndarray:
        """Shape (members, rows, steps)."""
        forecasts = []
        for index, member in enumerate(self.members):
            prefix = f"{index}."
            own = {key.removeprefix(prefix): state[key] for key in state if key.startswith(prefix)}
            forecasts.append(member.predict(own, inputs))
        return np.array(forecasts)


def ensemble_weights(vectors: np.ndarray) -> np.ndarray:
    """Vectors in the unit cube scaled to sum to one; the zero vector weighs all alike."""
    vectors = np.where(vectors.any(axis=-1, keepdims=True), vectors, 1.0)
    return vectors / vectors.sum(axis=-1, keepdims=True)


def ensemble_objective(
    forecasts: np.ndarray, targets: np.ndarray, objectives: int = 2
) -> Callable[[np.ndarray], np.ndarray]:
    """MAE and the errors' standard deviation (N, 2) of each vector in a batch, or MAE (N,)."""
    member_errors = (targets - forecasts).reshape(len(forecasts), -1)

    def cost(vectors: np.ndarray) -> np.ndarray:
        errors = ensemble_weights(vectors) @ member_errors
        absolute = np.abs(errors).mean(axis=1)
        return absolute if objectives == 1 else np.column_stack([absolute, errors.std(axis=1)])

    return cost

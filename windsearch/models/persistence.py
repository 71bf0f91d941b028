"""The forecast that nothing changes."""

import numpy as np

from windsearch.core.errors import WindsearchError
from windsearch.models.base import Model, Rows, State


class Persistence(Model):
    """Repeats the latest value of its own series at every step."""

    linear = True

    method: str = "persistence"

    def fit(self, rows: Rows, holdout: Rows, seed: int) -> State:
        if rows.lags < 1:
            raise WindsearchError("persistence repeats the latest lag; give it at least one")
        return {"columns": np.full(rows.targets.shape[1], rows.lags - 1)}

    def predict(self, state: State, inputs: np.ndarray) -> np.ndarray:
        return inputs[:, state["columns"]]

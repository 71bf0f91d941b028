"""A separate package that adds a decomposition, a model and an optimizer to windsearch."""

import numpy as np
from pydantic import Field
from scipy.ndimage import uniform_filter1d

from windsearch.decompose import Decomposition
from windsearch.models import Model
from windsearch.optimize import Optimizer


class Smoothing(Decomposition):
    """A moving average, and what it leaves."""

    width: int = Field(9, ge=2)
    """Steps averaged."""

    def split(self, signal, seed):
        trend = uniform_filter1d(signal, self.width, mode="nearest")
        return np.stack([signal - trend, trend])


class Analogues(Model):
    """The mean outcome of the most similar past situations."""

    neighbours: int = Field(20, ge=1)
    """How many situations are averaged."""

    def fit(self, rows, holdout, seed):
        return {"inputs": rows.inputs, "targets": rows.targets}

    def predict(self, state, inputs):
        distances = [np.linalg.norm(state["inputs"] - row, axis=1) for row in inputs]
        nearest = np.argsort(distances, axis=1)[:, : self.neighbours]
        return state["targets"][nearest].mean(axis=1)


class Climber(Optimizer):
    """Random steps around the best point so far."""

    def propose(self):
        return self.best + self.rng.normal(0, 0.2 * self.width, (self.population, self.dimensions))

"""A stage that breaks its contract is told how, instead of giving nonsense."""

import numpy as np
import pytest

from tests.pipeline.examples import gappy_setup, small_pipeline
from windsearch import WindsearchError
from windsearch.decompose import Decomposition
from windsearch.models import Model
from windsearch.pipeline.evaluate import fit


class Flat(Model):
    def fit(self, rows, holdout, seed):
        return {}

    def predict(self, state, inputs):
        return inputs[:, 0]


class KeepsAnObject(Flat):
    def fit(self, rows, holdout, seed):
        return {"regressor": object()}


class Doubles(Decomposition):
    def split(self, signal, seed):
        return np.stack([signal, signal])


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"model": Flat()}, r"must return \(rows, steps ahead\)"),
        ({"model": KeepsAnObject()}, "because of 'regressor'"),
        ({"decompose": Doubles()}, "add up to its input"),
    ],
)
def test_a_broken_contract_is_named(executor, stages, message):
    pipeline = small_pipeline({}).model_copy(update=stages)

    with pytest.raises(WindsearchError, match=message):
        fit(executor, pipeline, gappy_setup())

import numpy as np
import pytest

from tests.models.examples import build, mse, wind
from windsearch.models.ensemble import ensemble_objective


def test_objectives_are_the_mae_and_spread_of_the_weighted_mean():
    rng = np.random.default_rng(0)
    forecasts, targets = rng.normal(size=(3, 20, 2)), rng.normal(size=(20, 2))
    vectors = np.array([[0.2, 0.0, 0.6], [0.0, 0.0, 0.0]])

    errors = [targets - (forecasts[0] + 3 * forecasts[2]) / 4, targets - forecasts.mean(axis=0)]

    expected = np.array([[np.abs(e).mean(), e.std()] for e in errors])
    np.testing.assert_allclose(ensemble_objective(forecasts, targets)(vectors), expected)
    np.testing.assert_allclose(ensemble_objective(forecasts, targets, 1)(vectors), expected[:, 0])


@pytest.mark.parametrize("optimizer", ["imoda", "pso"])
def test_a_useless_member_gets_little_weight(optimizer):
    members = ["ridge", {"method": "ridge", "alpha": 1e9}]
    model = build("ensemble", members=members, tune={"optimizer": optimizer})

    weights = model.fit(*wind(), 0)["weights"]

    assert weights.sum() == pytest.approx(1)
    assert weights[0] > 0.75


def test_untuned_is_the_plain_mean_and_ensembles_nest():
    rows, holdout = wind(steps=2)
    inner = {"method": "ensemble", "members": ["grnn"]}
    model = build("ensemble", members=["persistence", inner], tune=None)
    grnn = build("grnn")

    mean = (rows.inputs[:, -1:] + grnn.predict(grnn.fit(rows, holdout, 0), rows.inputs)) / 2

    expected = np.mean((mean - rows.targets) ** 2)
    assert mse(model, model.fit(rows, holdout, 0), rows) == pytest.approx(expected)


def test_defaults_are_the_papers():
    model = build("ensemble")

    assert [member.method for member in model.members] == ["bp", "rbf", "wnn", "grnn"]
    assert model.as_data()["tune"]["optimizer"] == "imoda"
    assert not model.uses_gpu
    assert build("ensemble", members=["ridge", "lstm"]).uses_gpu

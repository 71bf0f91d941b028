import numpy as np
import pytest
from sklearn import linear_model

from tests.models.examples import build, joined, mse, split, wind
from windsearch.models.ridge import ALPHAS


@pytest.mark.parametrize("alpha", [1e-3, 1.0, 100.0])
def test_matches_scikit_learn(alpha):
    rows, holdout = wind(steps=3, extras=4)
    model = build("ridge", alpha=alpha)

    forecast = model.predict(model.fit(rows, holdout, 0), holdout.inputs)

    reference = linear_model.Ridge(alpha).fit(rows.inputs, rows.targets)
    np.testing.assert_allclose(forecast, reference.predict(holdout.inputs), atol=1e-10)


def test_no_penalty_shares_weight_between_identical_columns():
    x = np.linspace(-1, 1, 30)[:, None]

    state = build("ridge", alpha=0).fit(*split(np.hstack([x, x]), 2 * x + 5, 5), 0)

    np.testing.assert_allclose(state["weights"], [[1], [1]])
    np.testing.assert_allclose(state["intercept"], [5])


def test_null_alpha_is_the_best_on_the_holdout_and_survives_a_refit():
    rows, holdout = wind(count=60, extras=30)
    model = build("ridge", alpha=None)

    state = model.fit(rows, holdout, 0)

    errors = [
        np.mean((fit.predict(holdout.inputs) - holdout.targets[:, 0]) ** 2)
        for fit in (linear_model.Ridge(a).fit(rows.inputs, rows.targets[:, 0]) for a in ALPHAS)
    ]
    assert ALPHAS[0] < state["alpha"] < ALPHAS[-1]
    assert mse(model, state, holdout) == pytest.approx(min(errors))
    assert model.refit(state, joined(rows, holdout))["alpha"] == state["alpha"]

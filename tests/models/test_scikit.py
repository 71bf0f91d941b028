"""The models that scikit-learn fits."""

import numpy as np
import pytest
from sklearn import ensemble, linear_model, neighbors, svm
from sklearn.multioutput import MultiOutputRegressor

from tests.models.examples import build, wind
from windsearch.core.errors import WindsearchError
from windsearch.models.scikit import Scikit

REFERENCES = [
    (
        {"method": "gradient_boosting", "trees": 20, "max_depth": 4, "l2": 0.5},
        MultiOutputRegressor(
            ensemble.HistGradientBoostingRegressor(max_iter=20, max_depth=4, l2_regularization=0.5)
        ),
    ),
    (
        {"method": "random_forest", "trees": 10, "min_leaf_rows": 1},
        ensemble.RandomForestRegressor(10, max_depth=10, max_features=0.5, random_state=5),
    ),
    ({"method": "svr", "c": 3}, MultiOutputRegressor(svm.SVR(C=3, epsilon=0.01))),
    (
        {"method": "sklearn", "estimator": "KNeighborsRegressor", "parameters": {"n_neighbors": 3}},
        neighbors.KNeighborsRegressor(3),
    ),
    ({"method": "sklearn"}, MultiOutputRegressor(linear_model.BayesianRidge())),
    (
        {
            "method": "sklearn",
            "estimator": "ExtraTreesRegressor",
            "parameters": {"n_estimators": 3},
        },
        ensemble.ExtraTreesRegressor(3, random_state=5),
    ),
]


@pytest.mark.parametrize(("settings", "reference"), REFERENCES)
def test_forecasts_equal_scikit_learns(settings, reference):
    rows, holdout = wind(steps=2, extras=1)
    model, inputs = build(**settings), np.vstack([rows.inputs, holdout.inputs])

    forecast = model.predict(model.fit(rows, holdout, 5), inputs)

    expected = reference.fit(rows.inputs, rows.targets).predict(inputs)
    np.testing.assert_allclose(forecast, expected, atol=1e-10)


def test_fit_then_predict_trains_once(monkeypatch):
    fits, fit = [], linear_model.Ridge.fit
    monkeypatch.setattr(linear_model.Ridge, "fit", lambda *a: fits.append(1) or fit(*a))
    rows, holdout = wind()
    model = build("sklearn", estimator="Ridge", parameters={"alpha": 0.123})

    state = model.fit(rows, holdout, 0)
    model.predict({key: value.copy() for key, value in state.items()}, holdout.inputs)

    assert len(fits) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimator": "RandomForrestRegressor"}, "did you mean 'RandomForestRegressor'"),
        ({"estimator": "svr"}, "did you mean 'SVR'"),
        ({"estimator": "sklearn.svm.SVR"}, "unknown scikit-learn regressor"),
        ({"estimator": "LogisticRegression"}, "unknown scikit-learn regressor"),
        ({"estimator": "Lasso", "parameters": {"alfa": 1}}, "did you mean 'alpha'"),
        ({"estimator": "SVR", "parameters": {"c": 1}}, "did you mean 'C'"),
        ({"estimator": "Lasso", "parameters": {"alpha": -1}}, "'alpha' parameter of Lasso"),
    ],
)
def test_bad_settings_fail_before_any_work(settings, message):
    with pytest.raises(WindsearchError, match=message):
        Scikit.parse(settings)


def test_an_estimator_that_cannot_take_the_rows_is_named():
    with pytest.raises(WindsearchError, match="GammaRegressor failed on these rows"):
        build("sklearn", estimator="GammaRegressor").fit(*wind(), 0)


@pytest.mark.parametrize(("name", "key"), [("svr", "supports"), ("sklearn", "inputs")])
def test_at_most_max_rows_are_used(name, key):
    assert len(build(name, max_rows=30).fit(*wind(), 0)[key]) <= 30

import numpy as np
import pytest

from tests.models.examples import build, mse, numerical_gradient, split, wind
from windsearch.models import anfis


def naive_design(premises, inputs):
    design = []
    for x in inputs:
        strengths = np.array(
            [
                np.prod(
                    [
                        np.exp(-((((v - c) / a) ** 2) ** b))
                        for v, (c, a, b) in zip(x, rule, strict=True)
                    ]
                )
                for rule in premises
            ]
        )
        design.append(np.outer(strengths / strengths.sum(), [*x, 1]).ravel())
    return np.array(design)


def some_premises(rows, count):
    start = anfis.initial_premises(rows.inputs, 3)
    return anfis.moved_premises(start, np.random.default_rng(0).uniform(-1, 1, (count, start.size)))


def test_objective_and_forecast_match_a_naive_fuzzy_system():
    rows, holdout = wind(count=80, held=20, lags=3, steps=2)
    batch = some_premises(rows, 3)

    costs = anfis.holdout_objective((rows.inputs, rows.targets), (holdout.inputs, holdout.targets))

    for premises, cost in zip(batch, costs(batch), strict=True):
        design = naive_design(premises, rows.inputs)
        outputs = np.linalg.solve(design.T @ design + 1e-6 * np.eye(12), design.T @ rows.targets)
        expected = naive_design(premises, holdout.inputs) @ outputs
        state = {"premises": premises, "outputs": outputs}
        state |= {"columns": np.arange(3), "weights": np.zeros((3, 2))}
        assert cost == pytest.approx(np.mean((expected - holdout.targets) ** 2), rel=1e-6)
        np.testing.assert_allclose(build("anfis").predict(state, holdout.inputs), expected)


def test_gradient_matches_finite_differences():
    rows, _ = wind(count=25, lags=2, steps=2)
    premises = some_premises(rows, 1)[0]
    outputs = np.random.default_rng(1).normal(size=(9, 2))

    expected = numerical_gradient(
        lambda: np.mean((naive_design(premises, rows.inputs) @ outputs - rows.targets) ** 2),
        premises,
        step=1e-6,
    )

    actual = anfis.premise_gradient(premises, outputs, rows.inputs, rows.targets)
    np.testing.assert_allclose(actual, expected, atol=1e-7)


def test_one_rule_is_linear_regression_even_on_inputs_it_does_not_read():
    inputs = np.random.default_rng(0).uniform(-1, 1, (80, 6))
    rows, holdout = split(inputs, inputs @ np.arange(6)[:, None] / 10 + 0.2, 20, lags=4)
    model = build("anfis", rules=1, rule_lags=2)

    state = model.fit(rows, holdout, 0)

    assert state["columns"].tolist() == [2, 3]
    assert mse(model, state, holdout) < 1e-12


def test_learning_and_tuning_improve_on_the_initial_rules():
    inputs = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    rows, holdout = split(inputs, np.abs(inputs[:, :1]) * inputs[:, 1:], 100)
    models = build("anfis", epochs=0), build("anfis"), build("anfis", tune={"optimizer": "imvo"})

    initial, learned, tuned = (mse(m, m.fit(rows, holdout, 0), holdout) for m in models)

    assert tuned < learned < initial

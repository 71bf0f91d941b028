from itertools import combinations

import numpy as np
import pytest

from tests.models.examples import build, mse, split, wind
from windsearch.models import gmdh


def naive_forecast(rows, holdout, keep, layers):
    """Carries every signal's values, (rows, steps), rather than a network."""
    count, steps = rows.targets.shape
    signals = [np.tile(x[:, None], steps) for x in np.vstack([rows.inputs, holdout.inputs]).T]

    def neuron(u, v, target):
        terms = np.column_stack([np.ones_like(u), u, v, u * v, u**2, v**2])
        fit = terms[:count]
        return np.clip(
            terms @ np.linalg.solve(fit.T @ fit + 1e-6 * np.eye(6), fit.T @ target), -3, 3
        )

    def error(signal):
        return np.mean((signal[count:] - holdout.targets) ** 2)

    best = None
    for _ in range(layers):
        candidates = [
            np.column_stack(list(map(neuron, u.T, v.T, rows.targets.T)))
            for u, v in combinations(signals, 2)
        ]
        signals = sorted(candidates, key=error)[:keep]
        if best is not None and error(signals[0]) >= error(best):
            break
        best = signals[0]
    return best[count:]


@pytest.mark.parametrize(("keep", "layers", "steps"), [(20, 3, 1), (4, 5, 2), (3, 1, 1)])
def test_matches_a_naive_version(keep, layers, steps):
    rows, holdout = wind(steps=steps)
    model = build("gmdh", keep=keep, layers=layers)

    state = model.fit(rows, holdout, 0)

    expected = naive_forecast(rows, holdout, keep, layers)
    np.testing.assert_allclose(model.predict(state, holdout.inputs), expected, atol=1e-7)
    assert len(state["sources"]) < 2**layers


def test_finds_a_quadratic_of_one_column_among_hundreds():
    inputs = np.random.default_rng(0).uniform(-1, 1, (120, 300))
    rows, holdout = split(inputs, inputs[:, [2]] * inputs[:, [217]] + 0.3, 40, lags=3)
    model = build("gmdh", layers=1)

    state = model.fit(rows, holdout, 0)

    assert state["columns"].tolist() == [2, 217]
    assert mse(model, state, holdout) < 1e-12


def test_objective_is_the_holdout_error_and_tuning_lowers_it():
    rows, holdout = wind(steps=2)
    model = build("gmdh")
    state = model.fit(rows, holdout, 0)
    vectors = np.random.default_rng(0).uniform(-2, 2, (3, state["coefficients"][0].size))
    batch = gmdh.moved_coefficients(state["coefficients"], vectors)

    expected = [mse(model, state | {"coefficients": moved}, holdout) for moved in batch]

    np.testing.assert_allclose(gmdh.holdout_objective(state, holdout)(batch), expected)
    tuned = build("gmdh", tune={"optimizer": "imvo"}).fit(rows, holdout, 0)
    assert mse(model, tuned, holdout) < mse(model, state, holdout)

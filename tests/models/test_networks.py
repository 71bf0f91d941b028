"""BP, WNN, Elman and RBF."""

import numpy as np
import pytest
import torch

from tests.models.examples import build, mse, numerical_gradient, split, wind


@pytest.mark.parametrize("name", ["bp", "wnn", "elman"])
def test_errors_match_the_forecasts_and_gradients_match_finite_differences(name):
    rows, holdout = wind(count=30, held=9, lags=4, steps=2, extras=1)
    model, rng = build(name, hidden=3), np.random.default_rng(0)
    weights = {k: rng.normal(0, 0.7, w.shape) for k, w in model.initial(rows, rng).items()}
    gradients = {key: np.empty_like(value) for key, value in weights.items()}

    errors = model.backpropagation(rows, holdout)(weights, gradients)

    assert errors == pytest.approx((mse(model, weights, rows), mse(model, weights, holdout)))
    for key in weights:
        expected = numerical_gradient(lambda: mse(model, weights, rows), weights[key])
        np.testing.assert_allclose(gradients[key], expected, atol=1e-7, err_msg=key)


def linear(layer, x):
    return x @ layer[:, :-1].T + layer[:, -1]


def torch_bp(weights, x):
    return linear(weights["output"], linear(weights["hidden"], x).tanh())


def torch_wnn(weights, x):
    u = linear(weights["hidden"], x) / weights["log_dilations"].exp().T
    return linear(weights["output"], (1.75 * u).cos() * (-(u**2) / 2).exp())


def torch_elman(weights, x):
    state, layer = torch.zeros(len(x), 10, dtype=x.dtype), weights["hidden"]
    for lag in x.split(1, dim=1):
        state = torch.rnn_tanh_cell(lag, state, layer[:, 10:11], layer[:, :10], layer[:, 11])
    return linear(weights["output"], state)


@pytest.mark.parametrize(
    ("name", "network"), [("bp", torch_bp), ("wnn", torch_wnn), ("elman", torch_elman)]
)
def test_training_follows_pytorch_and_keeps_the_best_epoch(name, network):
    rows, holdout = wind(steps=2)
    model = build(name, epochs=40)
    start = model.initial(rows, np.random.default_rng(3))
    weights = {key: torch.tensor(value, requires_grad=True) for key, value in start.items()}
    optimizer = (
        torch.optim.SGD(weights.values(), lr=0.05, momentum=0.9)
        if name == "bp"
        else torch.optim.Adam(weights.values(), lr=0.01)
    )

    def loss(part):
        forecast = network(weights, torch.tensor(part.inputs))
        return ((forecast - torch.tensor(part.targets)) ** 2).mean()

    held_errors = [loss(holdout).item()]
    for _ in range(40):
        optimizer.zero_grad()
        loss(rows).backward()
        optimizer.step()
        held_errors.append(loss(holdout).item())

    assert mse(model, model.fit(rows, holdout, 3), holdout) == pytest.approx(min(held_errors))


def test_bp_recovers_from_a_step_that_is_too_long():
    rows, holdout = wind()
    model = build("bp", hidden=100, learning_rate=5, epochs=300)

    assert mse(model, model.fit(rows, holdout, 0), rows) < 0.5 * rows.targets.var()


def test_rbf_centres_are_cluster_means():
    means = np.array([[-0.8, 0.0], [0.0, 0.6], [0.8, 0.0]])
    inputs = np.tile(means, (21, 1)) + np.random.default_rng(0).normal(0, 0.01, (63, 2))
    rows, holdout = split(inputs, inputs[:, :1], 3)

    state = build("rbf", hidden=3).fit(rows, holdout, 0)

    expected = rows.inputs.reshape(20, 3, 2).mean(axis=0)
    np.testing.assert_allclose(state["centres"][state["centres"][:, 0].argsort()], expected)
    assert state["width"] == pytest.approx(np.linalg.norm(expected[0] - expected[2]) / 2)


def test_rbf_with_a_centre_on_every_row_interpolates():
    rng = np.random.default_rng(0)
    rows, holdout = split(rng.uniform(-1, 1, (21, 4)), rng.uniform(-1, 1, (21, 2)), 1)
    model = build("rbf", hidden=50, width=0.15)

    forecast = model.predict(model.fit(rows, holdout, 0), rows.inputs)

    np.testing.assert_allclose(forecast, rows.targets, atol=1e-3)

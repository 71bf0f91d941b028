import numpy as np
import pytest
from scipy.special import softmax

from tests.models.examples import build, wind
from windsearch.models import grnn


def naive_forecast(inputs, targets, query, width):
    return softmax(-((inputs - query) ** 2).sum(axis=1) / (2 * width**2)) @ targets


def naive_leave_one_out(rows, width, scored):
    return np.mean(
        [
            np.abs(
                naive_forecast(
                    np.delete(rows.inputs, i, 0),
                    np.delete(rows.targets, i, 0),
                    rows.inputs[i],
                    width,
                )
                - rows.targets[i]
            )
            for i in scored
        ]
    )


@pytest.mark.parametrize("width", [1e-3, 0.1, 10.0])
def test_forecast_is_the_kernel_weighted_mean(width):
    rows, holdout = wind(steps=2)
    model = build("grnn", width=width)

    forecast = model.predict(model.fit(rows, holdout, 0), holdout.inputs)

    expected = [naive_forecast(rows.inputs, rows.targets, x, width) for x in holdout.inputs]
    np.testing.assert_allclose(forecast, expected, atol=1e-9)


def test_objective_leaves_each_row_out_at_the_rounded_width():
    rows, _ = wind(count=60, steps=2)
    cost = grnn.leave_one_out_objective(rows.inputs, rows.targets)

    actual = [*cost(np.array([[-3.0], [-1.234]])), *cost(np.array([[0.0], [-1.226]]))]

    expected = [naive_leave_one_out(rows, 10**w, range(60)) for w in (-3, -1.23, 0, -1.23)]
    np.testing.assert_allclose(actual, expected, rtol=1e-9)


def test_objective_scores_fewer_rows_when_there_are_too_many_pairs(monkeypatch):
    monkeypatch.setattr(grnn, "MAX_PAIRS", 60 * 20)
    rows, _ = wind(count=60)

    cost = grnn.leave_one_out_objective(rows.inputs, rows.targets)(np.array([[-1.0]]))

    assert cost[0] == pytest.approx(naive_leave_one_out(rows, 0.1, range(2, 60, 3)))


def test_tuning_finds_the_best_width():
    rows, holdout = wind()

    width = build("grnn", tune={"optimizer": "imvo"}).fit(rows, holdout, 0)["width"]

    grid = np.linspace(-3, 0, 301)
    costs = grnn.leave_one_out_objective(rows.inputs, rows.targets)(grid[:, None])
    assert np.log10(width) == pytest.approx(grid[costs.argmin()])


def test_only_max_rows_are_kept():
    rows, holdout = wind()

    state = build("grnn", max_rows=50).fit(rows, holdout, 0)

    np.testing.assert_array_equal(state["inputs"], rows.inputs[2::3])
    np.testing.assert_array_equal(state["targets"], rows.targets[2::3])

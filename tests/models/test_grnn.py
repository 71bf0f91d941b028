import numpy as np
import pytest
from scipy.special import softmax

from tests.models.examples import build, wind
from windsearch.models import grnn


def naive_forecast(inputs, targets, query, width):
    return softmax(-((inputs - query) ** 2).sum(axis=1) / (2 * width**2)) @ targets


def naive_leave_one_out(rows, width):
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
            for i in range(len(rows.inputs))
        ]
    )


@pytest.mark.parametrize("width", [1e-3, 0.1, 10.0])
def test_forecast_is_the_kernel_weighted_mean(width):
    rows, holdout = wind(steps=2)
    model = build("grnn", width=width)

    forecast = model.predict(model.fit(rows, holdout, 0), holdout.inputs)

    expected = [naive_forecast(rows.inputs, rows.targets, x, width) for x in holdout.inputs]
    np.testing.assert_allclose(forecast, expected, atol=1e-9)


@pytest.mark.parametrize(("count", "lags", "extras"), [(150, 5, 0), (70, 1, 0), (20, 2, 300)])
def test_errors_match_leaving_each_row_out(count, lags, extras):
    rows, _ = wind(count=count, lags=lags, steps=2, extras=extras)

    errors = grnn.leave_one_out_errors(rows.inputs, rows.targets)

    expected = [naive_leave_one_out(rows, 10**w) for w in grnn.LOG_WIDTHS[::30]]
    np.testing.assert_allclose(errors[::30], expected, rtol=1e-5)


def test_tuning_finds_the_best_width():
    rows, holdout = wind(count=80)

    width = build("grnn", tune={"optimizer": "ipio"}).fit(rows, holdout, 0)["width"]

    least = min(naive_leave_one_out(rows, other) for other in np.logspace(-3, 0, 13))
    assert naive_leave_one_out(rows, width) <= least * (1 + 1e-4)


def test_only_max_rows_are_kept():
    rows, holdout = wind()

    state = build("grnn", max_rows=50).fit(rows, holdout, 0)

    np.testing.assert_array_equal(state["inputs"], rows.inputs[2::3])
    np.testing.assert_array_equal(state["targets"], rows.targets[2::3])

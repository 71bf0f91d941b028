import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import odeint
from scipy.spatial.distance import pdist

from windsearch import WindsearchError
from windsearch.features import cc_method
from windsearch.features.cc import cc_statistics, choose_phase_space, dimension_for
from windsearch.features.embedding import EMBEDDINGS
from windsearch.features.signals import MAX_SAMPLES


def naive_statistics(x, max_delay):
    radii = x.std() * np.array([0.5, 1, 1.5, 2])

    def integral(series, m):
        return (pdist(sliding_window_view(series, m), "chebyshev")[:, None] <= radii).mean(axis=0)

    statistics = np.zeros((max_delay, 4, 4))
    for t in range(1, max_delay + 1):
        for series in x[: len(x) // t * t].reshape(-1, t).T:
            for m in range(2, 6):
                statistics[t - 1, m - 2] += (integral(series, m) - integral(series, 1) ** m) / t
    return statistics


def statistics_with(mean, spread):
    across_radii = np.array([-0.5, 0, 0, 0.5]) * np.ones((4, 1))
    return np.array([m + s * across_radii for m, s in zip(mean, spread, strict=True)])


@pytest.mark.parametrize(("n", "max_delay"), [(6, 1), (61, 10), (257, 20)])
def test_statistics_match_the_definition(n, max_delay):
    x = np.random.default_rng(n).normal(size=n).cumsum()

    np.testing.assert_allclose(
        cc_statistics(x[None], 20), naive_statistics(x, max_delay), atol=1e-12
    )


def test_statistics_average_over_the_windows_that_vary():
    windows = np.random.default_rng(0).normal(size=(3, 90)).cumsum(axis=1)
    windows[1] = 4.0
    expected = (naive_statistics(windows[0], 5) + naive_statistics(windows[2], 5)) / 2

    np.testing.assert_allclose(cc_statistics(windows, 5), expected, atol=1e-12)


def test_counts_beyond_sixteen_bits_do_not_overflow():
    x = np.r_[50.0, np.random.default_rng(0).normal(size=39)]  # nearly all pairs are close

    many = cc_statistics(np.tile(x, (4000, 1)), 2)

    np.testing.assert_allclose(many, naive_statistics(x, 2), atol=1e-12)


def test_lorenz_delay_is_near_the_published_one():
    def lorenz(state, _):
        x, y, z = state
        return [16 * (y - x), x * (45.92 - z) - y, x * y - 4 * z]

    x = odeint(lorenz, [1, 1, 1], np.arange(4000) * 0.01)[1000:, 0]

    # The usual delay for these parameters is 0.1 time units.
    assert 8 <= cc_method(x, max_delay=40).delay <= 13


@pytest.mark.parametrize(
    ("mean", "spread", "expected"),
    [
        ([9, 8, 7, 6, 5, 1, 4], [5, 3, 4, 2, 3, 1, 3], (4, 2)),  # the first minimum
        ([9, 8, -1, -1, -2, -3], [6, 5, 4, 3, 2.5, 2], (2, 3)),  # else the first zero
        ([9, 8, 7, 6], [4, 3, 2, 1], (5, 1)),  # else one step
        (range(30, 10, -1), range(30, 10, -1), (10, 1)),  # the dimension is capped
    ],
)
def test_delay_and_dimension_are_read_off_the_curves(mean, spread, expected):
    assert choose_phase_space(statistics_with(mean, spread), 10) == expected


@pytest.mark.parametrize("max_delay", [1, 2, 7, 20, 33])
def test_history_covers_every_possible_choice(max_delay):
    delays = range(1, max_delay + 1)
    longest = max((dimension_for(w, d, 64) - 1) * d for w in delays for d in delays)

    assert longest < EMBEDDINGS.build({"method": "cc", "max_delay": max_delay}).history


def test_cc_offsets_come_from_the_latest_samples():
    rng = np.random.default_rng(0)
    x = np.concatenate([100 * rng.normal(size=900), np.sin(np.arange(MAX_SAMPLES) / 5)])
    dimension, delay = cc_method(x[900:])

    offsets = EMBEDDINGS.build("cc").offsets(x[None])

    assert offsets == tuple(delay * k for k in reversed(range(dimension)))
    assert (dimension, delay) != cc_method(x)


@pytest.mark.parametrize("windows", [np.zeros((4, 64)), np.full((1, 64), 3.0), np.eye(4)])
def test_cc_falls_back_to_two_lags_when_there_is_nothing_to_measure(windows):
    assert EMBEDDINGS.build("cc").offsets(windows) == (1, 0)


def test_lags_are_evenly_spaced_oldest_first():
    lags = EMBEDDINGS.build({"method": "lags", "lags": 3, "delay": 4})

    assert (lags.offsets(np.zeros((1, 64))), lags.history) == ((8, 4, 0), 9)


def test_a_short_series_is_refused():
    with pytest.raises(WindsearchError, match="at least 6 samples"):
        cc_method([1, 2, 3])

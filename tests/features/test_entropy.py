import math

import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from windsearch import WindsearchError
from windsearch.features import fuzzy_entropy, permutation_entropy, sample_entropy
from windsearch.features.entropy import typical_entropy
from windsearch.features.signals import MAX_SAMPLES

ENTROPIES = [sample_entropy, permutation_entropy, fuzzy_entropy]


@pytest.fixture(scope="module")
def antropy():
    """antropy as plain Python, since it otherwise compiles all its kernels at every import."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        import antropy
    return antropy


def windlike(n, seed=0):
    """A noisy random walk, rounded as a logger would, so that it has ties."""
    rng = np.random.default_rng(seed)
    return (8 + 0.3 * rng.normal(size=n).cumsum() + 0.5 * rng.normal(size=n)).round(1)


def template_distances(x, m, length, centred=False):
    templates = sliding_window_view(x, length)[: len(x) - m]
    if centred:
        templates = templates - templates.mean(axis=1, keepdims=True)
    return pdist(templates, "chebyshev")


@pytest.mark.parametrize("m", [1, 2, 3, 5])
@pytest.mark.parametrize("r", [0.15, 0.6])
def test_sample_entropy_matches_counting_every_pair(m, r):
    x = windlike(500, seed=m)
    short, long = ((template_distances(x, m, k) < r * x.std()).sum() for k in (m, m + 1))

    assert sample_entropy(x, m, r) == pytest.approx(math.log(short / long), rel=1e-12)


def test_sample_entropy_matches_antropy(antropy):
    x = windlike(500)

    assert sample_entropy(x) == pytest.approx(antropy.sample_entropy(x), rel=1e-12)


def test_sample_entropy_does_not_match_templates_exactly_at_the_tolerance():
    x = np.random.default_rng(0).permutation(np.repeat([-1.0, 1.0], 100))

    assert sample_entropy(x, r=2.0) == sample_entropy(x, r=0.1) > sample_entropy(x, r=2.01) == 0


def test_sample_entropy_without_a_match_is_the_largest_finite_value():
    assert sample_entropy(np.arange(10), r=0.01) == pytest.approx(math.log(8 * 7 / 2))


@pytest.mark.parametrize(("order", "delay"), [(2, 1), (3, 1), (4, 3), (6, 2)])
def test_permutation_entropy_matches_antropy(antropy, order, delay):
    x = np.random.default_rng(order).normal(size=800).cumsum()
    expected = antropy.perm_entropy(x, order=order, delay=delay, normalize=True)

    assert permutation_entropy(x, order, delay) == pytest.approx(expected, rel=1e-12)


def test_permutation_entropy_ranks_the_earlier_of_two_equal_samples_lower():
    x = windlike(400)

    assert permutation_entropy(x) == permutation_entropy(x + 1e-7 * np.arange(400))


@pytest.mark.parametrize("m", [1, 2, 4])
@pytest.mark.parametrize("r", [0.002, 0.2, 5.0])
def test_fuzzy_entropy_matches_its_definition(m, r):
    x = windlike(300, seed=m)
    short, long = (
        np.exp(-(template_distances(x / x.std(), m, k, centred=True) ** 2) / r).mean()
        for k in (m, m + 1)
    )

    assert fuzzy_entropy(x, m, r) == pytest.approx(math.log(short / long), rel=1e-10)


@pytest.mark.parametrize("entropy", ENTROPIES)
def test_entropy_ignores_units_and_leaves_its_input_alone(entropy):
    x = np.random.default_rng(1).normal(size=300)
    x.flags.writeable = False

    assert entropy(3.6 * x + 5) == pytest.approx(entropy(x), rel=1e-9)
    assert entropy(x) > entropy(np.sin(np.arange(300) / 9))


@pytest.mark.parametrize("entropy", ENTROPIES)
def test_a_constant_has_no_entropy_even_with_rounding_errors(entropy):
    rounding = 1e-15 * np.random.default_rng(0).normal(size=50)

    assert entropy(np.zeros(50)) == entropy([7] * 50) == entropy(7 + rounding) == 0


@pytest.mark.parametrize("entropy", ENTROPIES)
@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1, 2],), "at least"),
        ((np.ones((9, 9)),), "one series"),
        (([1, 2, np.nan, 4, 5],), "gaps"),
        ((["calm"] * 9,), "numbers"),
        ((range(9), 0), "whole number"),
        ((range(9), 2, 0), "r must|delay must"),
    ],
)
def test_bad_input_is_explained(entropy, arguments, complaint):
    with pytest.raises(WindsearchError, match=complaint):
        entropy(*arguments)


def test_typical_entropy_is_the_median_over_the_latest_samples():
    windows = np.stack([windlike(MAX_SAMPLES + 500, seed) for seed in range(3)])
    each = sorted(sample_entropy(window[500:], m=1) for window in windows)

    assert typical_entropy("sample", windows, m=1) == each[1]

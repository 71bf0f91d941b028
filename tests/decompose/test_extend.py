import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.decompose import naive
from windsearch import WindsearchError
from windsearch.decompose.extend import extend_windows


@pytest.mark.parametrize("order", [1, 2, 5, 8])
def test_each_window_is_continued_by_its_own_burg_model(wind, order):
    windows = wind[:768].reshape(3, 256)

    extended = extend_windows(windows, 16, order)

    assert_array_equal(extended[:, :256], windows)
    for window, row in zip(windows, extended, strict=True):
        assert_allclose(row[256:], naive.burg_forecast(window, 16, order), atol=1e-10)
        assert_array_equal(extend_windows(window[None], 16, order)[0], row)


def test_a_sinusoid_carries_on():
    tone = 8 + np.sin(np.arange(272) * np.pi / 8)

    assert_allclose(extend_windows(tone[None, :256], 16)[0], tone, atol=0.02)


def test_explosive_growth_does_not_carry_on():
    growth = 1.1 ** np.arange(64)

    assert np.abs(extend_windows(growth[None], 2000, order=2)[0, -100:]).max() < growth[-1]


@pytest.mark.parametrize("length", [1, 2, 50])
def test_a_constant_stays_constant(length):
    assert_allclose(extend_windows(np.full((1, length), 0.1), 5), 0.1)


def test_negative_steps_are_refused(wind):
    with pytest.raises(WindsearchError, match="steps"):
        extend_windows(wind[None, :50], -1)

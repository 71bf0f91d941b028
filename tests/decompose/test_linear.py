"""SSA, wavelet bands and the à trous transform."""

import numpy as np
import pandas as pd
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from tests.decompose import naive
from windsearch import decompose
from windsearch.decompose.registry import DECOMPOSITIONS


@pytest.mark.parametrize(("samples", "length"), [(256, 10), (301, 48), (14, 10), (10, 10), (9, 2)])
def test_ssa_matches_the_svd_of_the_trajectory_matrix(wind, samples, length):
    found = decompose.ssa(wind[:samples], length=length)

    assert_allclose(found, naive.ssa(wind[:samples], length), atol=1e-7)


def test_ssa_holds_a_sinusoid_in_two_components():
    tone = np.sin(0.7 * np.arange(200))

    assert_allclose(decompose.ssa(tone)[:2].sum(axis=0), tone, atol=1e-10)


@pytest.mark.parametrize(("name", "levels"), [("db4", 4), ("haar", 6), ("bior3.5", 2)])
@pytest.mark.parametrize("samples", [256, 301])
def test_wavelet_bands_match_pywavelets(wind, name, levels, samples):
    expected = pywt.mra(wind[:samples].copy(), name, levels, transform="dwt", mode="symmetric")

    found = decompose.wavelet(wind[:samples], wavelet=name, levels=levels)

    assert_allclose(found, expected[::-1], atol=1e-10)


def test_atrous_bands_are_differences_of_trailing_means(wind):
    means = np.array([pd.Series(wind[:100]).rolling(2**level).mean() for level in range(5)])

    bands = DECOMPOSITIONS.build("atrous").split(wind[:100], 0)

    assert_allclose(bands[:, 15:], -np.diff(means, axis=0, append=0)[:, 15:], atol=1e-12)


def test_atrous_uses_no_later_sample(wind):
    stage = DECOMPOSITIONS.build("atrous")

    assert_array_equal(stage.split(wind[:100], 0)[:, :37], stage.split(wind[:37], 0))

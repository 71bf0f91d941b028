import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import CEEMDAN, EMD

from tests.decompose import naive
from windsearch import decompose
from windsearch.decompose import _noise


@pytest.mark.parametrize(("start", "length"), [(0, 2448), (3000, 257), (5000, 64), (7000, 21)])
def test_emd_matches_pyemd_on_wind(wind, start, length):
    signal = wind[start : start + length].copy()

    assert_allclose(decompose.emd(signal), EMD().emd(signal), atol=1e-9)


def test_emd_matches_pyemd_across_calms(wind):
    first_calm = np.flatnonzero((wind[:-2] == 0) & (wind[1:-1] == 0) & (wind[2:] == 0))[0]
    signal = wind[first_calm - 100 : first_calm + 156].copy()

    assert_allclose(decompose.emd(signal), EMD().emd(signal), atol=1e-9)


@pytest.mark.parametrize("siftings", [1, 3])
def test_sifting_limit_agrees_with_the_reference_back_end(wind, siftings):
    limited = decompose.emd(wind[:300], siftings=siftings)

    reference = decompose.emd(wind[:300], siftings=siftings, backend="reference")

    assert_allclose(limited[:3], reference[:3], atol=1e-9)
    assert np.abs(limited[0] - decompose.emd(wind[:300])[0]).max() > 0.01


def test_emd_matches_the_plain_version_at_every_length():
    """Short signals reach each rule for the ends; lengths cross the 64-sample words."""
    rng = np.random.default_rng(0)
    for length in [*range(5, 16)] * 12 + [*range(60, 70), *range(126, 132)]:
        signal = rng.normal(size=length)
        expected = naive.with_residue(signal, naive.emd_modes(signal))
        assert_allclose(decompose.emd(signal), expected, atol=1e-9)


def test_a_plateau_is_one_extremum_at_its_middle():
    rng = np.random.default_rng(1)
    for _ in range(40):
        signal = np.repeat(rng.normal(size=40), rng.integers(1, 5, size=40))
        expected = naive.first_mode(signal, siftings=1)
        assert_allclose(decompose.emd(signal, siftings=1)[0], expected, atol=1e-11)


def test_splines_stay_exact_over_very_uneven_knots():
    rng = np.random.default_rng(2)
    times = np.cumsum(rng.choice([1, 2, 3000], size=80))
    signal = np.interp(np.arange(times[-1]), times, (-1) ** np.arange(80) * rng.uniform(1, 2, 80))

    mode = decompose.emd(signal, siftings=1)[0]

    assert_allclose(mode, naive.first_mode(signal, siftings=1), atol=1e-8)


@pytest.mark.parametrize("method", ["eemd", "ceemdan", "iceemdan"])
@pytest.mark.parametrize("start", [0, 4000])
def test_ensembles_match_their_definitions(wind, method, start):
    signal = wind[start : start + 131]
    white = np.random.default_rng(7).standard_normal((5, 131))

    found = getattr(decompose, method)(signal, noise=0.3, realisations=5, seed=7)

    assert_allclose(found, getattr(naive, method)(signal, 0.3, white), atol=1e-9)


def test_iceemdan_is_close_to_pyemd_given_the_same_noise(wind):
    signal = wind[:256].copy()
    peer = CEEMDAN(trials=10, epsilon=0.2, parallel=False)
    peer.generate_noise = lambda *_: _noise.white_noise(256, 10, 0)

    theirs, ours = peer.ceemdan(signal), decompose.iceemdan(signal, realisations=10)

    # PyEMD leaves the mean of the first noise modes in its first mode.
    first_noise = [naive.unit(naive.first_mode(w)) for w in _noise.white_noise(256, 10, 0)]
    assert_allclose(ours[0] + 0.2 * signal.std() * np.mean(first_noise, 0), theirs[0], atol=1e-9)


def test_cached_noise_modes_change_no_result(wind, monkeypatch):
    _noise._cached_modes.cache_clear()
    decompose.ceemdan(wind[:90], noise=0.05, realisations=6)

    cached = decompose.iceemdan(wind[100:190], realisations=6)
    monkeypatch.setattr(_noise, "_BYTES_PER_CACHED_SET", 0)
    streamed = decompose.iceemdan(wind[100:190], realisations=6)

    assert _noise._cached_modes.cache_info()[:2] == (1, 1)
    assert_array_equal(cached, streamed)


@pytest.mark.parametrize("method", ["ceemdan", "iceemdan"])
def test_adaptive_ensembles_do_not_depend_on_the_unit(wind, method):
    split = getattr(decompose, method)

    in_knots = split(1.944 * wind[:200], realisations=8)

    assert_allclose(in_knots, 1.944 * split(wind[:200], realisations=8), atol=1e-9)


@pytest.mark.parametrize("method", ["emd", "ceemdan", "iceemdan", "tvf_emd"])
def test_a_monotonic_signal_is_its_own_residue(method):
    signal = np.sqrt(np.arange(50.0))

    assert_array_equal(getattr(decompose, method)(signal), [signal])

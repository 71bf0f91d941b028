import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.stats import entropy

from windsearch.decompose import vmd
from windsearch.features.signals import MAX_SAMPLES
from windsearch.features.vmd_search import search_vmd, vmd_cost
from windsearch.optimize.tuning import Tuning


def tones(n):
    return sum(np.sin(2 * np.pi * f * np.arange(n)) for f in (0.02, 0.11, 0.23, 0.37))


@pytest.mark.parametrize("n", [128, 131])
def test_cost_matches_scipy(n):
    x = np.random.default_rng(n).normal(size=n).cumsum()
    modes = vmd(x, modes=3, alpha=900)[:3]
    envelopes = entropy(np.abs(hilbert(modes)), base=n, axis=1)
    lost = np.sqrt(np.mean((x - modes.sum(axis=0)) ** 2)) / x.std()

    assert vmd_cost(x, 3, 900) == pytest.approx(envelopes.mean() + lost)


def test_the_search_finds_room_for_every_tone_and_beats_a_coarse_grid():
    x = tones(128)
    tuning = Tuning(optimizer="miga", population=50, iterations=6)

    modes, alpha = search_vmd(x[None], tuning, seed=0)

    assert 4 <= modes <= 12 and 200 <= alpha <= 4000
    grid = [vmd_cost(x, k, a) for k in (2, 5, 8) for a in (1000, 2000, 3000)]
    assert vmd_cost(x, modes, alpha) < min(grid)


def test_the_search_is_repeatable_and_reads_a_bounded_sample(monkeypatch):
    tuning = Tuning(optimizer="random", population=2, iterations=1)
    read = []

    def recording_vmd(signal, **settings):
        read.append(len(signal))
        return vmd(signal, **settings)

    monkeypatch.setattr("windsearch.features.vmd_search.vmd", recording_vmd)
    for windows in (tones(9000)[None], tones(9000).reshape(30, 300)):
        read.clear()
        found = search_vmd(windows, tuning, seed=1)

        assert sum(read) == 2 * MAX_SAMPLES
        assert search_vmd(windows, tuning, seed=1) == found


def test_a_calm_needs_no_search():
    assert search_vmd(np.zeros((3, 64)), Tuning(), seed=0) == (2, 200)

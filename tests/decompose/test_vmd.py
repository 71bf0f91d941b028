import numpy as np
import pytest
import vmdpy
from numpy.testing import assert_allclose

from tests.decompose import naive
from windsearch import decompose


@pytest.mark.parametrize(
    ("length", "modes", "alpha", "tolerance"),
    [(256, 10, 2000, 1e-7), (301, 4, 2000, 1e-7), (77, 3, 200, 1e-3), (9, 1, 50, 0)],
)
def test_vmd_matches_the_plain_complex_version(wind, length, modes, alpha, tolerance):
    found = decompose.vmd(wind[:length], modes=modes, alpha=alpha, tolerance=tolerance)

    assert_allclose(found, naive.vmd(wind[:length], modes, alpha, tolerance), atol=1e-9)


@pytest.mark.parametrize("modes", [4, 10])
def test_vmd_matches_vmdpy_on_wind(wind, modes):
    theirs, _, centres = vmdpy.VMD(wind[:600], 2000, 0, modes, 0, 1, 1e-7)

    difference = decompose.vmd(wind[:600], modes=modes)[:-1] - theirs[np.argsort(-centres[-1])]

    # vmdpy returns the sweep before the last, and fills the Nyquist bin from its neighbour.
    alternating = (-1) ** np.arange(600)
    nyquist = np.outer(difference @ alternating / 600, alternating)
    assert np.abs(difference).max() < 5e-3
    assert np.abs(difference - nyquist).max() < 1e-4


def test_vmd_recovers_three_tones():
    tones = np.cos(2 * np.pi * np.outer([0.3, 0.12, 0.02], np.arange(1000)))

    modes = decompose.vmd(tones.sum(axis=0), modes=3)

    assert_allclose(modes[:3, 100:-100], tones[:, 100:-100], atol=0.01)


@pytest.mark.parametrize("backend", ["compiled", "reference"])
def test_the_newest_sample_of_an_odd_length_reaches_the_modes(wind, backend):
    gust = wind[:101] + 5 * np.eye(101)[-1]

    calm, gusty = (decompose.vmd(x, modes=4, backend=backend)[:-1] for x in (wind[:101], gust))

    assert np.abs(gusty - calm).sum(axis=0)[-1] > 1

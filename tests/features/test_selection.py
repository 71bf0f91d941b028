import numpy as np
import pytest

from windsearch.features.selection import SELECTIONS, complex_components


def correlated_with_the_first(correlations):
    noise = np.random.default_rng(0).normal(size=(200, len(correlations) + 1))
    first, *others = np.linalg.qr(noise - noise.mean(axis=0)).Q.T
    mixed = [c * first + np.sqrt(1 - c**2) * o for c, o in zip(correlations, others, strict=True)]
    return np.array([[first + 8, *mixed]])


@pytest.mark.parametrize(
    ("correlations", "kept"),
    [([0.139, 0.024, 0.011, 0.0047, 0.0025], 4), ([-0.3, 0.001, 0.5], 2), ([0.009], 1)],
)
def test_correlated_keeps_the_unbroken_run(correlations, kept):
    sample = correlated_with_the_first(correlations)

    assert SELECTIONS.build("correlated").keep(sample) == tuple(range(kept))


def test_counted_selections():
    sample = np.zeros((1, 6, 16))

    assert SELECTIONS.build("drop_fastest").keep(sample) == (1, 2, 3, 4, 5)
    assert SELECTIONS.build("leading").keep(sample) == (0, 1, 2, 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SELECTIONS.names())
def test_something_is_always_kept(name):
    assert SELECTIONS.build(name).keep(np.ones((2, 1, 16))) == (0,)
    assert SELECTIONS.build(name).keep(np.zeros((2, 3, 16)))


def test_only_components_as_irregular_as_their_sum_are_complex():
    noise = 0.2 * np.random.default_rng(0).normal(size=(3, 128))
    swell = np.tile(np.sin(np.arange(128) / 10), (3, 1))
    sample = np.stack([noise, swell, 0 * noise], axis=1)

    assert complex_components(sample, noise + swell) == (0,)
    assert complex_components(sample, noise) == (0,)
    assert complex_components(0 * sample, 0 * noise) == ()

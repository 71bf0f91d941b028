from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from windsearch import WindsearchError
from windsearch.decompose.registry import DECOMPOSITIONS
from windsearch.decompose.walk import walk_forward

EMD = partial(DECOMPOSITIONS.build("emd").split_windows, count=4, seed=0)


def test_each_origin_gets_the_tail_of_the_window_that_ends_at_it(wind):
    origins = np.r_[255:400, wind.size - 1, 300]  # Several chunks, and out of order.

    tails = walk_forward(EMD, wind, origins, 256, 10)

    assert tails.shape == (4, origins.size, 10)
    for row, origin in enumerate(origins):
        assert_array_equal(tails[:, row], EMD(wind[None, origin - 255 : origin + 1])[0, :, -10:])


def test_later_samples_change_nothing(wind):
    origins = np.arange(63, 200)
    altered = np.r_[wind[:151], wind[151:200] + 3]

    before, after = (walk_forward(EMD, x, origins, 64, 8) for x in (wind[:200], altered))

    assert_array_equal((before != after).any(axis=(0, 2)), origins > 150)


def test_no_origins_give_an_empty_block(wind):
    assert walk_forward(EMD, wind, np.array([], dtype=int), 64, 8).shape == (4, 0, 8)


@pytest.mark.parametrize(
    ("origin", "tail", "complaint"),
    [(62, 8, "origin 62 has no"), (200, 8, "origin 200 has no"), (163, 8, "gap"), (70, 65, "keep")],
)
def test_impossible_windows_are_refused(wind, origin, tail, complaint):
    speed = np.r_[wind[:100], np.nan, wind[101:200]]

    with pytest.raises(WindsearchError, match=complaint):
        walk_forward(EMD, speed, np.array([origin]), 64, tail)

from collections import Counter

import numpy as np
import pytest

from windsearch import WindsearchError
from windsearch.optimize.space import Choice, Parameter, Range, check_space, values_at

GRID = (np.arange(1200) + 0.5) / 1200


@pytest.mark.parametrize(
    ("domain", "values"),
    [
        (Range(-1, 2, integer=True), [-1, 0, 1, 2]),
        (Range(2, 9, integer=True, step=3), [2, 5, 8]),
        (Range(0.0, 0.3, step=0.1), [0.0, 0.1, 0.2, 0.3]),
        (Range(0.7, 0.7, log=True), [0.7]),
        (Choice(("a", 1, True)), ["a", 1, True]),
    ],
)
def test_every_discrete_value_is_equally_likely(domain, values):
    counts = Counter(repr(domain.at(fraction)) for fraction in GRID)

    assert counts == {repr(value): 1200 // len(values) for value in values}
    assert (domain.at(0), domain.at(1)) == (values[0], values[-1])
    assert [repr(domain.at(domain.fraction(value))) for value in values] == list(counts)


def test_a_logarithmic_range_is_geometric_and_keeps_its_ends():
    domain = Range(1e-4, 100, log=True)

    np.testing.assert_allclose([domain.at(f) for f in GRID], 10 ** (6 * GRID - 4))
    np.testing.assert_allclose([domain.fraction(domain.at(f)) for f in GRID], GRID)
    assert (domain.at(0), domain.at(1)) == (1e-4, 100)


def test_logarithmic_integers_share_out_the_logarithm():
    counts = Counter(Range(1, 4, log=True, integer=True).at(fraction) for fraction in GRID)

    shares = np.diff(np.log([0.5, 1.5, 2.5, 3.5, 4.5])) / np.log(9)
    assert list(counts) == [1, 2, 3, 4]
    assert list(counts.values()) == pytest.approx(1200 * shares, abs=1)


def test_a_parameter_whose_condition_is_inactive_is_inactive():
    space = [
        Parameter("model", Choice(({"deep": True}, "ridge"))),
        Parameter("cell", Choice(("lstm", "gru")), {"model": ({"deep": True},)}),
        Parameter("gates", Range(1, 3, integer=True), {"cell": ("lstm",)}),
    ]

    assert values_at(space, [0, 0, 1]) == {"model": {"deep": True}, "cell": "lstm", "gates": 3}
    assert values_at(space, [1, 0, 1]) == {"model": "ridge"}
    with pytest.raises(WindsearchError, match="define that one first"):
        check_space(space[::-1])
    with pytest.raises(WindsearchError, match="appears twice"):
        check_space(space * 2)


@pytest.mark.parametrize(
    "settings",
    [{"low": 3}, {"high": np.inf}, {"log": True}, {"step": 0}, {"low": 0.5, "integer": True}],
)
def test_impossible_ranges_are_refused(settings):
    with pytest.raises(WindsearchError, match="range"):
        Range(**{"low": 0, "high": 2} | settings)

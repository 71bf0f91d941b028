import subprocess
import sys

import moocore
import numpy as np
import pytest

from windsearch import WindsearchError
from windsearch.optimize import Optimizer, minimize
from windsearch.optimize.tuning import Tuning

BOX = [(-5, 5)] * 3


def bowl(x):
    return np.square(x - 1).sum(axis=-1)


class HillClimber(Optimizer):
    def propose(self):
        return self.best + 0.02 * self.width * self.rng.normal(size=self.points.shape)


def test_a_users_own_optimizer_takes_a_few_lines():
    np.testing.assert_allclose(minimize(bowl, BOX, HillClimber).x, 1, atol=0.1)


def test_a_vectorized_function_that_overwrites_its_argument_gives_the_same_run():
    def careless(points):
        points -= 1
        return np.square(points).sum(axis=1)

    np.testing.assert_array_equal(
        minimize(careless, BOX, vectorized=True).costs, minimize(bowl, BOX).costs
    )


def test_imoda_nears_a_known_front_within_its_archives_size():
    def schaffer(x):
        return np.column_stack([x[:, 0] ** 2, (x[:, 0] - 2) ** 2])

    result = minimize(
        schaffer, [(-7, 9)], "imoda", vectorized=True, objectives=2, options={"archive": 40}
    )

    assert len(result.front_costs) == 40
    assert moocore.hypervolume(result.front_costs, ref=[4, 4]) == pytest.approx(40 / 3, rel=0.02)
    assert result.x[0] == pytest.approx(1, abs=0.1)


def test_a_zero_weight_does_not_hide_a_failed_objective():
    def two(x):
        return x[0], np.nan if x[0] < 0 else 1.0

    assert 0 <= minimize(two, BOX, objectives=2, weights=(1, 0)).fun < 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "imov"}, "did you mean 'imvo'"),
        ({"method": dict}, "not an optimizer"),
        ({"bounds": [0, 1]}, "pair per dimension"),
        ({"bounds": [(0, 1), (2, 1)]}, "dimension 1"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"evaluations": 0}, "evaluations must"),
        ({"evaluations": 10.5}, "whole number"),
        ({"seed": -1}, "seed must"),
        ({"method": "de", "population": 3}, "at least 4"),
        ({"options": {"exponent": -1}}, "exponent"),
        ({"first": [9, 0, 0]}, "outside the bounds"),
        ({"first": [0, 0]}, "3 coordinates"),
        ({"objectives": 2, "weights": [1]}, "weights must"),
        ({"f": lambda x: x}, "number of objectives"),
        ({"f": lambda x: "text"}, "costs must"),
        ({"f": np.sum, "vectorized": True}, "each of 30 points"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(WindsearchError, match=message):
        minimize(**{"f": bowl, "bounds": BOX} | settings)


def test_tuning_spends_population_times_iterations_and_starts_from_the_neutral_vector():
    result = Tuning(optimizer="ipio", population=6, iterations=7).minimize(bowl, BOX, 0, np.ones(3))

    assert (len(result.costs), result.costs[0], result.fun) == (42, 0, 0)
    assert Tuning(optimizer="imoda").multi_objective and not Tuning().multi_objective


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"optimizer": "ipoi"}, "did you mean 'ipio'"),
        ({"optimizer": "gwo", "population": 2}, "at least 3"),
        ({"optimizer": "pso", "options": {"inertial": 1}}, "did you mean 'inertia'"),
    ],
)
def test_tuning_is_checked_when_it_is_read(settings, message):
    with pytest.raises(WindsearchError, match=message):
        Tuning.parse(settings)


def test_tuning_loads_no_heavy_library():
    script = (
        "import sys; from windsearch.optimize.tuning import Tuning;"
        "Tuning().minimize(lambda x: x[:, 0], [(0, 1)], 0);"
        "sys.exit(sorted({'optuna', 'scipy', 'ray'} & set(sys.modules)) or 0)"
    )

    subprocess.run([sys.executable, "-c", script], check=True)

import ioh
import numpy as np
import pytest
from scipy import optimize

from windsearch.optimize.problems.bbob import BBOB_NAMES, bbob
from windsearch.optimize.problems.classic import CLASSICS, classic, random_shift
from windsearch.optimize.problems.zdt import best_hypervolume, zdt


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("rastrigin", [1.0, 0.5], 1 + 20.25),
        ("ackley", [1.0, 1.0], 20 - 20 * np.exp(-0.2)),
        ("schaffer", [0.6 * np.pi, 0.8 * np.pi], 0.5 - 0.5 / (1 + 0.001 * np.pi**2) ** 2),
        ("shubert", [-1.0, -1.0], (15 * np.cos(1)) ** 2),
    ],
)
def test_classic_functions_take_their_known_values(name, point, value):
    assert classic(name, np.zeros(2)).cost(np.array([point]))[0] == pytest.approx(value)


@pytest.mark.parametrize("name", ["schaffer", "ackley", "rastrigin"])
def test_a_shift_moves_the_minimum_off_centre_and_off_the_diagonal(name):
    shift = random_shift(name, 6, seed=3)
    problem = classic(name, shift)

    assert problem.cost(shift[None])[0] == pytest.approx(0, abs=1e-14)
    assert problem.cost(np.zeros((1, 6)))[0] > 0.1
    assert (np.abs(shift) < problem.bounds[:, 1]).all()
    assert len(set(np.abs(shift))) == 6


def test_shifted_shubert_keeps_its_minimum_inside_the_box():
    problem = classic("shubert", random_shift("shubert", 2, seed=1))
    grid = np.stack(np.meshgrid(*[np.linspace(-9, 9, 150)] * 2), axis=-1).reshape(-1, 2)

    found = optimize.minimize(lambda x: problem.cost(x[None])[0], grid[problem.cost(grid).argmin()])

    assert found.fun == pytest.approx(CLASSICS["shubert"].minimum, abs=1e-9)


@pytest.mark.parametrize("function", BBOB_NAMES)
def test_bbob_costs_are_distances_above_the_instances_optimum(function):
    optima = np.array([ioh.get_problem(function, instance, 3).optimum.x for instance in (2, 3)])

    own, other = bbob(function, 2, 3).cost(optima)

    assert own == pytest.approx(0, abs=1e-9)
    assert other >= own


@pytest.mark.parametrize(
    ("number", "costs"),
    [
        (1, [0.25, 10 * (1 - 0.025**0.5)]),
        (2, [0.25, 10 * (1 - 0.025**2)]),
        (3, [0.25, 10 * (1 - 0.025**0.5 - 0.025)]),
        (4, [0.25, 3 * (1 - (0.25 / 3) ** 0.5)]),
        (6, [1 - 1 / np.e, 10 * (1 - ((1 - 1 / np.e) / 10) ** 2)]),
    ],
)
def test_zdt_takes_its_known_values_and_stays_within_the_reference(number, costs):
    problem = zdt(number, 3)
    sample = np.random.default_rng(0).uniform(*problem.bounds.T, (5000, 3))

    assert problem.cost(np.array([[0.25, 1, 1]]))[0] == pytest.approx(costs)
    assert (problem.cost(sample) < problem.reference).all()


@pytest.mark.parametrize(("number", "area_under_front"), [(1, 1 / 3), (2, 2 / 3)])
def test_the_best_hypervolume_is_the_integral_above_the_front(number, area_under_front):
    assert best_hypervolume(number, 10) == pytest.approx(1.1 * 11 - area_under_front, abs=1e-5)

import numpy as np
import pytest

from windsearch.optimize.pareto import ParetoArchive, compromise, thin_by_crowding


def thin_naively(costs, capacity):
    spans, kept = np.ptp(costs, axis=0), list(range(len(costs)))
    while len(kept) > capacity:
        distance = dict.fromkeys(kept, 0.0)
        for values, span in zip(costs.T, spans, strict=True):
            order = sorted(kept, key=values.__getitem__)
            for left, member, right in zip(order, order[1:], order[2:], strict=False):
                distance[member] += (values[right] - values[left]) / span
            distance[order[0]] = distance[order[-1]] = np.inf
        kept.remove(min(kept, key=distance.get))
    return kept


@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("seed", range(3))
def test_thinning_equals_recomputing_every_distance_after_each_deletion(objectives, seed):
    costs = np.random.default_rng(seed).dirichlet(np.ones(objectives), 60) * 10 ** np.arange(
        objectives
    )

    assert list(np.flatnonzero(thin_by_crowding(costs, 12))) == thin_naively(costs, 12)
    assert thin_by_crowding(costs, 2).sum() == 2


def test_the_archive_drops_dominated_repeated_and_failed_points():
    archive = ParetoArchive(10, 1, 2)
    archive.add(np.array([[0], [1], [2]]), np.array([[3, 1], [1, 3], [2, 2.5]]))
    archive.add(
        np.array([[3], [4], [5], [6]]), np.array([[1, 3], [2, 2], [0, np.nan], [-np.inf, 0]])
    )

    assert archive.points.ravel().tolist() == [1, 4, 0]


@pytest.mark.parametrize(
    ("costs", "chosen"),
    [
        ([[0, 1000], [0.3, 400], [0.9, 100], [1, 0]], 1),
        ([[1, 0], [0, 1]], 1),
        ([[2, 5], [1, 5]], 1),
        ([[4, 4]], 0),
    ],
)
def test_the_compromise_is_nearest_the_scaled_origin_with_ties_to_the_first_aim(costs, chosen):
    assert compromise(np.array(costs, dtype=float)) == chosen

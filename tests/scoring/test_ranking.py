from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from windsearch.scoring.ranking import rank_optimizers, wilcoxon


@pytest.mark.parametrize("size", [1, 5, 12, 40])
def test_wilcoxon_matches_scipys_exact_test(size):
    differences = np.random.default_rng(size).normal(0.4, 1, size)

    assert wilcoxon(differences)[1] == pytest.approx(
        stats.wilcoxon(differences, method="exact").pvalue
    )


def test_wilcoxon_with_ties_and_zeros_matches_enumeration():
    differences = np.array([1.0, 1, -1, 0, 2, 2, 3, 0])
    expected = stats.wilcoxon(differences, zero_method="pratt", method=stats.PermutationMethod())

    assert wilcoxon(differences)[1] == pytest.approx(expected.pvalue)
    assert wilcoxon(np.zeros(9)) == (0, 1)


def test_wilcoxon_on_many_observations_matches_scipys_approximation():
    differences = np.random.default_rng(0).normal(0.2, 1, 300).round(1)

    assert wilcoxon(differences)[1] == pytest.approx(
        stats.wilcoxon(differences, zero_method="pratt").pvalue
    )


def ordered(optimizers, problems, repeats):
    noise = np.random.default_rng(0).random((optimizers, problems, repeats))
    return noise + np.arange(optimizers)[:, None, None]


@pytest.mark.parametrize(("optimizers", "needed"), [(2, 6), (3, 7), (5, 9)])
def test_the_repeats_said_to_be_needed_are_the_fewest_that_can_show_a_difference(
    optimizers, needed
):
    enough = rank_optimizers(ordered(optimizers, 1, needed), ["f"])
    too_few = rank_optimizers(ordered(optimizers, 1, needed - 1), ["f"])

    assert enough.needed == needed
    assert (enough.beats == np.triu(np.ones((optimizers, optimizers), bool), 1)).all()
    assert not too_few.can_tell
    assert not too_few.beats.any()


def test_variants_and_repeats_of_a_function_are_not_counted_as_more_evidence():
    few = rank_optimizers(ordered(3, 24, 2), ["a", "b", "c"] * 8)
    many = rank_optimizers(ordered(3, 24, 30), list("abcdefghijkl") * 2)

    assert (few.unit, few.observations) == ("repeat", 2)
    assert (many.unit, many.observations) == ("function", 12)
    assert many.p[0, 1] == pytest.approx(3 * 2 / 2**12)


def test_one_run_per_function_gives_the_textbook_friedman_test():
    costs = np.random.default_rng(1).random((4, 15, 1))

    ranking = rank_optimizers(costs, [str(n) for n in range(15)])

    assert ranking.friedman_p == pytest.approx(stats.friedmanchisquare(*costs[..., 0]).pvalue)
    assert ranking.mean_ranks == pytest.approx(costs[..., 0].argsort(0).argsort(0).mean(1) + 1)


def test_rescaling_a_problem_changes_nothing():
    costs = np.random.default_rng(2).random((3, 2, 12)) + np.array([0, 0.3, 0.5])[:, None, None]
    rescaled = costs.copy()
    rescaled[:, 0] = np.exp(40 * costs[:, 0])

    assert rank_optimizers(rescaled, "ab").p == pytest.approx(rank_optimizers(costs, "ab").p)


def test_failed_runs_lose_and_tie_with_each_other():
    costs = ordered(3, 1, 8)
    costs[:2] = np.inf

    ranking = rank_optimizers(costs, ["f"])

    assert ranking.mean_ranks.tolist() == [2.5, 2.5, 1]
    assert ranking.win_rates[0].tolist() == [0.5, 0.5, 0]
    assert ranking.beats.sum(axis=1).tolist() == [0, 0, 2]


def test_equal_optimizers_are_rarely_called_different():
    rng = np.random.default_rng(0)
    rankings = [rank_optimizers(rng.random((3, 1, 12)), ["f"]) for _ in range(40)]

    assert sum(ranking.beats.any() for ranking in rankings) <= 4
    assert rank_optimizers(np.ones((3, 1, 12)), ["f"]).friedman_p == 1


def test_a_clique_never_spans_a_significant_pair():
    beats = np.zeros((5, 5), bool)
    beats[0, 2] = beats[:4, 4] = True

    assert replace(rank_optimizers(ordered(5, 1, 9), ["f"]), beats=beats).cliques() == [
        (0, 1),
        (1, 3),
    ]

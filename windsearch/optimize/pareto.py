"""Pareto fronts: a bounded archive, and the choice of one compromise from it."""

import numpy as np


class ParetoArchive:
    """Up to ``capacity`` mutually non-dominated points, sorted by their costs.

    On overflow the most crowded member goes, one at a time, as in IMODA.
    """

    def __init__(self, capacity: int, dimensions: int, objectives: int) -> None:
        self.capacity = capacity
        self.points = np.empty((0, dimensions))
        self.costs = np.empty((0, objectives))

    def add(self, points: np.ndarray, costs: np.ndarray) -> None:
        """Absorb a generation. Failures, and later points with costs already held, stay out."""
        import moocore  # slow to load, and single-objective runs do without it

        finite = np.isfinite(costs).all(axis=1)
        if not finite.any():
            return
        points = np.concatenate([self.points, points[finite]])
        costs = np.concatenate([self.costs, costs[finite]])
        order = np.lexsort(costs.T[::-1])
        ordered = costs[order]
        order = order[np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])]
        kept = order[:1] if costs.shape[1] == 1 else order[moocore.is_nondominated(costs[order])]
        if len(kept) > self.capacity:
            kept = kept[self.survivors(costs[kept])]
        self.points, self.costs = points[kept], costs[kept]

    def survivors(self, costs: np.ndarray) -> np.ndarray:
        """A mask of the ``capacity`` members to keep."""
        return thin_by_crowding(costs, self.capacity)


def thin_by_crowding(costs: np.ndarray, capacity: int) -> np.ndarray:
    """Delete the row of least crowding distance, update its neighbours', and repeat: a mask."""
    count, objectives = costs.shape
    scaled = _scale(costs).T
    before, after = np.full((2, objectives, count), -1)
    for objective, order in enumerate(scaled.argsort(axis=1, kind="stable")):
        before[objective, order[1:]] = order[:-1]
        after[objective, order[:-1]] = order[1:]
    # Finite, so that an extreme still goes before a member that is already deleted.
    extreme = 2.0 * objectives
    gaps = np.take_along_axis(scaled, after, 1) - np.take_along_axis(scaled, before, 1)
    distance = np.where(((before < 0) | (after < 0)).any(axis=0), extreme, gaps.sum(axis=0))

    chains = list(zip(scaled.tolist(), before.tolist(), after.tolist(), strict=True))
    for _ in range(count - capacity):
        crowded = int(distance.argmin())
        distance[crowded] = np.inf
        for values, previous, following in chains:
            left, right = previous[crowded], following[crowded]
            if left >= 0:
                following[left] = right
            if right >= 0:
                previous[right] = left
            if left >= 0 and distance[left] < extreme:
                distance[left] += values[right] - values[crowded] if right >= 0 else extreme
            if right >= 0 and distance[right] < extreme:
                distance[right] += values[crowded] - values[left] if left >= 0 else extreme
    return distance < np.inf


def compromise(costs: np.ndarray) -> int:
    """The row of a front nearest the origin once each objective is scaled to [0, 1].

    Ties go to the lower first objective.
    """
    return int(np.lexsort((costs[:, 0], np.square(_scale(costs)).sum(axis=1)))[0])


def _scale(costs: np.ndarray) -> np.ndarray:
    """Each column mapped to [0, 1]; a constant one to 0."""
    shifted = costs / 2 - costs.min(axis=0) / 2  # halved, so that no difference overflows
    spans = shifted.max(axis=0)
    return shifted / np.where(spans > 0, spans, 1.0)

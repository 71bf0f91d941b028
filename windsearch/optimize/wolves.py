"""The grey wolf optimizer (Mirjalili, Mirjalili and Lewis 2014)."""

import numpy as np

from windsearch.optimize.base import Optimizer

_LEADERS = 3


class GWO(Optimizer):
    """Grey wolf optimizer: members close in on the three best points so far."""

    smallest_population = _LEADERS

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        self.leaders, self.leader_costs = points[:0], costs[:0]
        self.update(points, costs)

    def propose(self) -> np.ndarray:
        spread = 2 * (1 - min((self.generation - 1) / self.generations, 1.0))
        leaders = self.leaders[:, None, :]
        draws = self.rng.random((2, _LEADERS, *self.points.shape))
        stride, distance = draws[0], draws[1]
        distance *= 2 * leaders
        distance -= self.points
        stride -= 0.5
        stride *= np.abs(distance, out=distance)
        stride *= -2 * spread
        stride += leaders
        return (stride[0] + stride[1] + stride[2]) / _LEADERS

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().update(points, costs)
        costs = np.concatenate([self.leader_costs, costs])
        top = costs.argsort(kind="stable")[:_LEADERS]
        self.leaders = np.concatenate([self.leaders, points]).take(top, axis=0)
        self.leader_costs = costs[top]

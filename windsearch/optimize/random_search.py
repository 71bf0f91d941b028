"""The baseline that every optimizer has to beat."""

import numpy as np

from windsearch.optimize.base import Optimizer


class RandomSearch(Optimizer):
    """Random search: independent, uniform points."""

    multi_objective = True
    asynchronous = True
    scheduled = False
    smallest_population = 1

    def propose(self) -> np.ndarray:
        return self.uniform(self.population)

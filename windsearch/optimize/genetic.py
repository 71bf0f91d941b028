"""The classic Gray-coded genetic algorithm, alone and on several islands."""

import numpy as np
from pydantic import Field

from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer

_BITS = 20
_FULL = (1 << _BITS) - 1


class _BreedingOptions(Settings):
    generation_gap: float = Field(0.95, gt=0, le=1)
    """Share of the population that children replace in each generation."""
    crossover: float = Field(0.7, ge=0, le=1)
    """Probability that a pair of parents is crossed at one point."""
    mutation: float = Field(0.01, ge=0, le=1)
    """Probability that a bit flips; a coordinate has 20."""


class GA(Optimizer):
    """Genetic algorithm: rank selection, one-point crossover and mutation of Gray codes."""

    scheduled = False

    class Options(_BreedingOptions):
        pass

    def island_count(self) -> int:
        return 1

    def begin(self, points: np.ndarray, costs: np.ndarray) -> None:
        fractions = (points - self.lower) / np.where(self.width > 0, self.width, 1.0)
        levels = np.rint(fractions * _FULL).astype(np.int64)
        genes, count = levels ^ (levels >> 1), self.island_count()
        self.islands = [
            _Island(genes[start::count], costs[start::count], self.options)
            for start in range(count)
        ]

    def propose(self) -> np.ndarray:
        levels = np.concatenate([island.breed(self.rng) for island in self.islands])
        for shift in (1, 2, 4, 8, 16):  # from Gray code to binary
            levels ^= levels >> shift
        return self.lower + self.width / _FULL * levels

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        for island in self.islands:
            island.replace_worst(island.children, costs[: len(island.children)])
            costs = costs[len(island.children) :]


class MultiIslandGA(GA):
    """Multi-island genetic algorithm: separate populations that pass their best round a ring."""

    class Options(_BreedingOptions):
        islands: int = Field(5, ge=1, le=1000)
        """How many islands share the population; fewer if each would not have two members."""
        migration_interval: int = Field(5, ge=1)
        """Generations between migrations."""

    def default_population(self) -> int:
        return 50

    def island_count(self) -> int:
        return min(self.options.islands, self.population // 2)

    def update(self, points: np.ndarray, costs: np.ndarray) -> None:
        super().update(points, costs)
        if self.generation % self.options.migration_interval == 0:
            migrants = [(home.genes[:1].copy(), home.costs[:1].copy()) for home in self.islands]
            for index, island in enumerate(self.islands):
                island.replace_worst(*migrants[index - 1])


class _Island:
    """A population sorted best first, with each coordinate's Gray code packed in an integer."""

    def __init__(self, genes: np.ndarray, costs: np.ndarray, options: _BreedingOptions) -> None:
        self._options = options
        self._settle(genes, costs)
        size, dimensions = genes.shape
        brood = max(int(options.generation_gap * size + 0.5), 1)
        self._wheel = np.linspace(2, 0, size).cumsum() * (brood / size)
        self._wheel[-2:] = np.inf  # the worst has no weight, whatever the rounding
        self._pointers = np.arange(brood)
        self._ends = _BITS * np.arange(1, dimensions + 1)
        self._low_bits = (1 << np.arange(_BITS + 1)) - 1

    def breed(self, rng: np.random.Generator) -> np.ndarray:
        # Stochastic universal sampling: evenly spaced pointers on the wheel of rank weights.
        parents = self._wheel.searchsorted(self._pointers + rng.random(), side="right")
        rng.shuffle(parents)
        children = self.genes.take(parents, axis=0)

        pairs, length = len(children) // 2, _BITS * children.shape[1]
        draws = rng.random((2, pairs, 1))
        cuts = (1 + draws[0] * (length - 1)).astype(np.intp)
        cuts[draws[1] >= self._options.crossover] = length
        mothers, fathers = children[:pairs], children[pairs : 2 * pairs]
        swapped = (mothers ^ fathers) & self._low_bits.take(self._ends - cuts, mode="clip")
        mothers ^= swapped
        fathers ^= swapped

        # Drawing only the bits that flip is far cheaper than one draw per bit.
        bits = len(children) * length
        flips = rng.choice(bits, rng.binomial(bits, self._options.mutation), replace=False)
        gene, bit = np.divmod(flips, _BITS)
        np.bitwise_xor.at(children.reshape(-1), gene, 1 << bit)
        self.children = children
        return children

    def replace_worst(self, genes: np.ndarray, costs: np.ndarray) -> None:
        self.genes[-len(genes) :], self.costs[-len(genes) :] = genes, costs
        self._settle(self.genes, self.costs)

    def _settle(self, genes: np.ndarray, costs: np.ndarray) -> None:
        order = costs.argsort(kind="stable")
        self.genes, self.costs = genes.take(order, axis=0), costs[order]

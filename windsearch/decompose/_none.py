"""No decomposition."""

import numpy as np

from windsearch.decompose._batched import BatchedDecomposition


class NoDecomposition(BatchedDecomposition):
    """The signal itself, as the only component."""

    method: str = "none"

    def leading_modes(self, windows: np.ndarray, limit: int, seed: int) -> np.ndarray:
        return np.empty((len(windows), 0, windows.shape[1]))

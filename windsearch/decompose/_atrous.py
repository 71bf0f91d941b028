"""The causal Haar à trous transform."""

import numpy as np
from pydantic import Field

from windsearch.decompose._batched import BatchedDecomposition


class Atrous(BatchedDecomposition):
    """Causal Haar wavelet bands: each sample depends on earlier ones only."""

    method: str = "atrous"
    levels: int = Field(4, ge=1, le=16)
    """Number of detail bands; the residue is the mean of the last 2**levels samples."""

    def leading_modes(self, windows: np.ndarray, limit: int, seed: int) -> np.ndarray:
        count, length = windows.shape
        details = np.empty((count, min(self.levels, limit), length))
        smooth = windows
        for level in range(details.shape[1]):
            earlier = np.maximum(np.arange(length) - 2**level, 0)
            smoother = 0.5 * (smooth + smooth[:, earlier])
            details[:, level] = smooth - smoother
            smooth = smoother
        return details

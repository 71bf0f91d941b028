"""Random draws that several optimizers share."""

import numpy as np

_MANTEGNA_SIGMA = 0.6966  # for a Levy exponent of 1.5


def levy_steps(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Heavy-tailed steps by Mantegna's method, at the customary scale of 0.01."""
    numerator, denominator = rng.standard_normal((2, *shape))
    return 0.01 * _MANTEGNA_SIGMA * numerator / np.cbrt(denominator * denominator)

"""Elementary functions that vectorise inside kernels.

Without Intel's SVML, numba calls the C library once per element, which is several times
slower and keeps the surrounding loop scalar. These are free of branches.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from windsearch.core.jit import kernel

REORDER = {"contract", "reassoc", "nsz"}
"""Fast-math flags that let sums vectorise, and keep NaN and infinity."""

_LN2 = math.log(2.0)
_LOG2_E = 1.0 / _LN2
_TWO_52 = 2.0**52
_BITS_OF_TWO_52 = 0x4330000000000000
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _to_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@kernel(fastmath={"contract"}, forceinline=True)
def _reduce(x: float) -> tuple[float, float]:
    """``r`` within ln(2)/2 of zero and a power of two, whose product with ``e**r`` is ``e**x``."""
    x = x if x > -300.0 else -300.0
    x = x if x < 300.0 else 300.0
    # Adding 2**52 rounds to a whole number and leaves it in the low bits.
    shifted = x * _LOG2_E + (_TWO_52 + 1023.0)
    return x - (shifted - (_TWO_52 + 1023.0)) * _LN2, _from_bits(_to_bits(shifted) << 52)


@kernel(fastmath={"contract"}, forceinline=True)
def exp(x: float) -> float:
    """``e**x`` to a relative 1e-11, with ``x`` clipped to [-300, 300] to avoid subnormals."""
    r, power = _reduce(x)
    r2 = r * r
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    r4 = r2 * r2
    series = low + r4 * (middle + r4 * (1 / 40320 + r * (1 / 362880)))
    return series * power


@kernel(fastmath={"contract"}, forceinline=True)
def log(x: float) -> float:
    """Natural logarithm of ``x >= 0`` to an absolute 1e-12; about -709 at zero."""
    bits = _to_bits(x)
    exponent = ((bits + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> 52) & 0x7FF
    mantissa = _from_bits(bits - (exponent << 52) + _BITS_OF_ONE)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    series = (2.0 + s2 * (2 / 3)) + s4 * (
        (2 / 5 + s2 * (2 / 7)) + s4 * ((2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13))
    )
    return (_from_bits(exponent | _BITS_OF_TWO_52) - (_TWO_52 + 1023.0)) * _LN2 + s * series


@kernel(fastmath={"contract"}, forceinline=True)
def logistic(x: float) -> float:
    """``1 / (1 + e**-x)`` to an absolute 1e-11."""
    r, power = _reduce(-x)
    # Padé's approximant of e**r is (even + odd) / (even - odd), so one division serves both.
    r2 = r * r
    even, odd = 1680.0 + r2 * (180.0 + r2), r * (840.0 + 20.0 * r2)
    return (even - odd) / ((even - odd) + (even + odd) * power)


@kernel(fastmath={"contract"}, forceinline=True)
def tanh(x: float) -> float:
    """Hyperbolic tangent to an absolute 1e-11."""
    return 2.0 * logistic(2.0 * x) - 1.0


@kernel(fastmath={"contract"}, forceinline=True)
def sin_cos(x: float) -> tuple[float, float]:
    """Sine and cosine to an absolute 1e-11 for moderate ``x``, from the half angle."""
    h = 0.5 * x - math.pi * np.rint(x * (0.5 / math.pi))
    q = h * h
    tail = 1 / 6227020800 - q * (1 / 1307674368000 - q * (1 / 355687428096000))
    tail = 1 / 362880 - q * (1 / 39916800 - q * tail)
    sine = h * (1.0 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * tail))))
    tail = 1 / 3628800 - q * (1 / 479001600 - q * (1 / 87178291200 - q * (1 / 20922789888000)))
    cosine = 1.0 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * tail))))
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine

"""Sifting: the first intrinsic mode function of a signal, by the rules of PyEMD's defaults."""

from collections.abc import Iterator

import numpy as np
from numba import int64

from windsearch.core.jit import kernel
from windsearch.decompose._envelopes import (
    WORD,
    Equations,
    Knots,
    compare_word,
    draw_envelope,
    find_extrema,
    first_bits,
    fit_splines,
    mirror,
)
from windsearch.decompose._simd import (
    LANES,
    Pointer,
    above,
    address,
    aligned_zeros,
    count_bits,
    fma,
    load,
    routine,
    shifted,
    spread,
    store,
    total,
)

_ENERGY_RATIO = 0.2
_POINTWISE_RATIO = 0.2
_SCALED_VARIANCE = 0.001

# A remainder that varies less than this, relative to the signal, is rounding error.
_ROUNDING = 1e-12

# Slots before the first extremum, for the mirrored knots; a whole cache line.
_MARGIN = 8
_WORK_ROWS = 13


def most_modes(length: int) -> int:
    """The floor of log2: each mode has about half the extrema of the one before."""
    return length.bit_length() - 1


def rounding_error(signals: np.ndarray) -> np.ndarray:
    """For each row, the range below which a remainder holds no further mode."""
    return _ROUNDING * np.abs(signals).max(axis=1)


def successive_modes(signals: np.ndarray, siftings: int) -> Iterator[np.ndarray]:
    """Plain EMD of every row: all first modes, then all second ones; zero where a row has none."""
    count, length = signals.shape
    remainders = signals.copy()
    silence, amplitudes = np.zeros((1, length)), np.zeros(count)
    active, floor = np.ones(count, dtype=bool), rounding_error(signals)
    for _ in range(most_modes(length)):
        active &= np.ptp(remainders, axis=1) > floor
        modes, active = mean_first_modes(remainders, silence, amplitudes, active, siftings)
        if not active.any():
            return
        remainders -= modes
        yield modes


def mean_first_modes(
    signals: np.ndarray,
    noise: np.ndarray,
    amplitudes: np.ndarray,
    active: np.ndarray,
    siftings: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each active row, the mean over rows of ``noise`` of the first mode of signal + noise.

    Also returns which rows had a mode. One with under three extrema of its own has none.
    """
    length = signals.shape[1]
    # An odd number of cache lines per row keeps the rows from competing for the same sets.
    width = (length + _MARGIN + 2 * WORD) // 16 * 16 + 8
    work = aligned_zeros(_WORK_ROWS, width)
    modes, found = np.zeros(signals.shape), active.copy()
    indices = np.zeros(width, dtype=np.int64)
    _average(signals, noise, amplitudes, siftings, work, indices, modes, found)
    return modes, found


@kernel()
def _average(
    signals: np.ndarray,
    noise: np.ndarray,
    amplitudes: np.ndarray,
    siftings: int,
    work: np.ndarray,
    indices: np.ndarray,
    modes: np.ndarray,
    found: np.ndarray,
) -> None:
    length = signals.shape[1]
    zeros, candidate = _row(work, 0), _row(work, 1)
    envelopes = _row(work, 2), _row(work, 3)
    index = shifted(address(indices), _MARGIN)
    knots = Knots(index, _row(work, 4), _row(work, 5), _row(work, 6), _row(work, 7), _row(work, 8))
    equations = Equations(_row(work, 9), _row(work, 10), _row(work, 11), _row(work, 12))
    for row in range(len(signals)):
        if not found[row]:
            continue
        found[row] = False
        amplitude = amplitudes[row]
        for t in range(length):
            candidate[t] = signals[row, t]
        if find_extrema(candidate, shifted(candidate, 1), length, knots) < 3:
            continue
        for realisation in range(len(noise)):
            for t in range(length):
                candidate[t] = signals[row, t] + amplitude * noise[realisation, t]
            if _sift(candidate, length, siftings, knots, equations, envelopes, zeros):
                found[row] = True
                for t in range(length):
                    modes[row, t] += candidate[t]
        if len(noise) > 1:
            for t in range(length):
                modes[row, t] /= len(noise)


@routine
def _row(work: np.ndarray, row: int) -> Pointer:
    return shifted(address(work), row * work.shape[1] + _MARGIN)


@routine
def _sift(
    signal: Pointer,
    length: int,
    siftings: int,
    knots: Knots,
    equations: Equations,
    envelopes: tuple[Pointer, Pointer],
    zeros: Pointer,
) -> bool:
    """Turn ``signal`` into its first mode; false if it runs out of extrema first."""
    following, mean = shifted(signal, 1), envelopes[0]
    count = find_extrema(signal, following, length, knots)
    for _ in range(siftings):
        if count < 3:
            return False
        # Bare constants would make numba compile `mirror` once for each end.
        firsts = mirror(knots, count, int64(0), int64(-1), int64(0), signal[0])
        lasts = mirror(knots, count, count - 1, int64(1), length - 1, signal[length - 1])
        fit_splines(knots, equations, count, firsts, lasts)
        for side in range(2):
            draw_envelope(knots, firsts[side], lasts[side], length, envelopes[side])
        balanced = _straddles_zero(knots.value, count)
        for t in range(0, length, LANES):
            middle = spread(0.5) * (load(envelopes[0], t) + load(envelopes[1], t))
            store(mean, t, middle)
            store(signal, t, load(signal, t) - middle)
        count = find_extrema(signal, following, length, knots)
        if (
            balanced
            and abs(count - _zero_crossings(signal, zeros, length)) < 2
            and _is_negligible(mean, signal, length)
        ):
            break
    return True


@routine
def _straddles_zero(value: Pointer, count: int) -> bool:
    """Whether no maximum is negative and no minimum positive, mirrored knots included."""
    even_lanes, odd_lanes = 0b0101, 0b1010
    maxima, minima = (even_lanes, odd_lanes) if value[0] > value[1] else (odd_lanes, even_lanes)
    zero = spread(0.0)
    for k in range(-4, count + 4, LANES):
        values = load(value, k)
        wrong = above(zero, values) & maxima | above(values, zero) & minima
        if wrong & first_bits(count + 4 - k):
            return False
    return True


@routine
def _zero_crossings(signal: Pointer, zeros: Pointer, length: int) -> int:
    """Changes of sign; a run of exact zeros counts once."""
    count = was_positive = was_negative = was_zero = 0
    for start in range(0, length, WORD):
        positive, negative = compare_word(signal, zeros, start)
        zero = ~(positive | negative)
        crossings = (
            positive & (negative << 1 | was_negative)
            | negative & (positive << 1 | was_positive)
            | zero & ~(zero << 1 | was_zero)
        )
        count += count_bits(crossings & first_bits(length - start))
        was_positive, was_negative, was_zero = int(positive < 0), int(negative < 0), int(zero < 0)
    return count


@routine
def _is_negligible(mean: Pointer, sifted: Pointer, length: int) -> bool:
    """Whether the mean just subtracted was small by any of three measures."""
    removed = before = spread(0.0)
    store(mean, length, spread(0.0))
    store(sifted, length, spread(0.0))
    for t in range(0, length, LANES):
        change = load(mean, t)
        old = load(sifted, t) + change
        removed, before = fma(change, change, removed), fma(old, old, before)
    if total(removed) < _ENERGY_RATIO * total(before):
        return True
    pointwise, lowest, highest = 0.0, np.inf, -np.inf
    for t in range(length):
        pointwise += (mean[t] / sifted[t]) ** 2
        lowest, highest = min(lowest, sifted[t] + mean[t]), max(highest, sifted[t] + mean[t])
    return pointwise < _POINTWISE_RATIO or total(removed) < _SCALED_VARIANCE * (highest - lowest)

"""The upper and lower envelopes of a signal: extrema, mirrored ends and cubic splines.

Maxima and minima alternate, so one array in time order holds both sets of knots: even slots
belong to one envelope and odd slots to the other. One vector instruction then serves both.
The extrema fill slots 0 to count - 1, with up to four mirrored knots on either side.
"""

from typing import NamedTuple

import numpy as np

from windsearch.decompose._simd import (
    LANES,
    Pointer,
    Vector,
    above,
    fma,
    load,
    load_pair,
    lowest_bit,
    ramp,
    routine,
    spread,
    spread_pair,
    store,
)

WORD = 64
"""Samples compared at once, one bit each. Signals need this much padding after their end."""

_ROWS_BETWEEN_RESCALING = 16


class Knots(NamedTuple):
    """Where each knot is, and the cubic that runs from it to its envelope's next knot."""

    index: Pointer
    time: Pointer
    value: Pointer
    linear: Pointer
    quadratic: Pointer
    cubic: Pointer


class Equations(NamedTuple):
    """The tridiagonal equations for a sixth of the second derivative at each knot."""

    below: Pointer
    diagonal: Pointer
    beyond: Pointer
    bend: Pointer
    """The right-hand side, and then the solution."""


@routine
def compare_word(left: Pointer, right: Pointer, start: int) -> tuple[int, int]:
    """Bit masks of ``left > right`` and ``left < right`` over one word of samples."""
    greater = less = 0
    for bit in range(0, WORD, LANES):
        a, b = load(left, start + bit), load(right, start + bit)
        greater |= above(a, b) << bit
        less |= above(b, a) << bit
    return greater, less


@routine
def first_bits(count: int) -> int:
    return -1 if count >= WORD else (1 << count) - 1


@routine
def find_extrema(signal: Pointer, following: Pointer, length: int, knots: Knots) -> int:
    """Fill the knots' indices and values, and count them. ``following`` is ``signal`` + 1."""
    count = 0
    was_rising = 1 if signal[1] > signal[0] else 0
    for start in range(0, length - 1, WORD):
        rising, falling = compare_word(following, signal, start)
        inside = first_bits(length - 1 - start)
        if ~(rising | falling) & inside:
            count = turning_points(signal, length, knots.index)
            for k in range(count):
                knots.time[k], knots.value[k] = knots.index[k], signal[knots.index[k]]
            return count
        turns = (rising ^ (rising << 1 | was_rising)) & inside
        was_rising = 1 if rising < 0 else 0
        while turns:
            t = start + lowest_bit(turns)
            knots.index[count], knots.time[count], knots.value[count] = t, t, signal[t]
            count += 1
            turns &= turns - 1
    return count


@routine
def turning_points(signal: Pointer, length: int, index: Pointer) -> int:
    """List and count the extrema, one sample at a time. A plateau is one, at its middle."""
    count = direction = level_since = 0
    for t in range(length - 1):
        step = int(signal[t + 1] > signal[t]) - int(signal[t + 1] < signal[t])
        if step == 0:
            continue
        if step == -direction:
            index[count] = int(np.rint(0.5 * (level_since + t)))
            count += 1
        direction, level_since = step, t + 1
    return count


@routine
def mirror(
    knots: Knots, count: int, outermost: int, outward: int, end: int, end_value: float
) -> tuple[int, int]:
    """Reflect two knots of each envelope past one end, by the rule of Rilling and Flandrin.

    ``outermost`` is the slot of the extremum nearest to sample ``end``, and ``outward`` is -1 or
    1. Returns the final slots of the even and the odd envelope. Needs three extrema.
    """
    index, value = knots.index, knots.value
    second = outermost - outward
    # The slots outward of `outermost` take the extrema this many places inward of it.
    axis, sources = index[outermost], (1, 2, 3, 4)
    if (end_value - value[second]) * (value[outermost] - value[second]) <= 0:
        axis, sources = end, (-1, 0, 1, 2)  # The end itself, -1, counts as an extremum.
    else:
        nearer_reach = 2 * axis - index[outermost - outward * min(3, count - 2)]
        if outward * (end - nearer_reach) > 0:
            axis, sources = end, (1, 0, 3, 2)

    own_final = other_final = outermost
    for step in range(1, 5):
        slot, inward = outermost + outward * step, sources[step - 1]
        if inward >= count:
            index[slot], value[slot] = index[slot - 2 * outward] + outward, 0.0
        else:
            source = outermost - outward * inward
            index[slot] = end if inward < 0 else 2 * axis - index[source]
            value[slot] = end_value if inward < 0 else value[source]
            own_final, other_final = (own_final, slot) if step % 2 else (slot, other_final)
        knots.time[slot] = index[slot]
    return (other_final, own_final) if outermost % 2 else (own_final, other_final)


@routine
def fit_splines(
    knots: Knots, equations: Equations, count: int, firsts: tuple[int, int], lasts: tuple[int, int]
) -> None:
    """Both envelopes' cubics: not-a-knot splines, or a natural one through three knots."""
    time, value, chord, bend = knots.time, knots.value, knots.linear, equations.bend
    inverse_gap = knots.cubic
    one, three = spread(1.0), spread(3.0)
    for k in range(-4, count + 2, LANES):
        inverse = one / (load(time, k + 2) - load(time, k))
        store(inverse_gap, k, inverse)
        store(chord, k, (load(value, k + 2) - load(value, k)) * inverse)
    for k in range(-2, count + 2, LANES):
        before, after = load(time, k) - load(time, k - 2), load(time, k + 2) - load(time, k)
        store(equations.below, k, before)
        store(equations.diagonal, k, (before + after) + (before + after))
        store(equations.beyond, k, after)
        store(bend, k, load(chord, k) - load(chord, k - 2))

    for side in range(2):
        first, last = firsts[side], lasts[side]
        for unused in (first, last, last + 2):
            equations.below[unused] = equations.beyond[unused] = bend[unused] = 0.0
            equations.diagonal[unused] = 1.0
        if last - first > 4:
            _drop_knot(equations.below, equations.diagonal, equations.beyond, first + 2)
            _drop_knot(equations.beyond, equations.diagonal, equations.below, last - 2)
    _solve_pairs(equations, count + 2)
    for side in range(2):
        first, last = firsts[side], lasts[side]
        if last - first > 4:
            _continue_bend(time, bend, first, 2)
            _continue_bend(time, bend, last, -2)

    for k in range(-4, count + 2, LANES):
        here, there = load(bend, k), load(bend, k + 2)
        gap = load(time, k + 2) - load(time, k)
        store(knots.linear, k, load(chord, k) - gap * (here + here + there))
        store(knots.quadratic, k, three * here)
        store(knots.cubic, k, (there - here) * load(inverse_gap, k))


@routine
def _drop_knot(outer: Pointer, diagonal: Pointer, inner: Pointer, row: int) -> None:
    """Eliminate the end knot's unknown, given that one cubic spans both gaps around ``row``."""
    excess = outer[row] * outer[row] / inner[row]
    diagonal[row] += outer[row] + excess
    inner[row] -= excess
    outer[row] = 0.0


@routine
def _continue_bend(time: Pointer, bend: Pointer, end: int, inward: int) -> None:
    near, far = end + inward, end + 2 * inward
    stretch = (time[end] - time[near]) / (time[near] - time[far])
    bend[end] = bend[near] + stretch * (bend[near] - bend[far])


@routine
def _solve_pairs(equations: Equations, stop: int) -> None:
    """Solve rows -2 to ``stop`` of both envelopes at once, one in each lane.

    Rows are eliminated by cross-multiplying, so that no row waits for the previous one's
    division. The pivots grow, and are brought back to one at intervals.
    """
    below, diagonal, beyond, bend = equations
    zero, one = spread_pair(0.0), spread_pair(1.0)
    ratio = solution = zero
    for block in range(-2, stop, 2 * _ROWS_BETWEEN_RESCALING):
        pivot, upper, right = one, ratio, solution
        for k in range(block, min(block + 2 * _ROWS_BETWEEN_RESCALING, stop), 2):
            lower = zero - load_pair(below, k)
            right = fma(lower, right, load_pair(bend, k) * pivot)
            pivot, upper = (
                fma(load_pair(diagonal, k), pivot, lower * upper),
                load_pair(beyond, k) * pivot,
            )
            inverse = one / pivot
            ratio, solution = upper * inverse, right * inverse
            store(beyond, k, zero - ratio)
            store(bend, k, solution)
    for k in range((stop - 3) & ~1, -4, -2):
        solution = fma(load_pair(beyond, k), solution, load_pair(bend, k))
        store(bend, k, solution)


@routine
def draw_envelope(knots: Knots, first: int, last: int, length: int, envelope: Pointer) -> None:
    """Evaluate one spline at every sample.

    Each cubic is drawn in whole vectors; the next one overwrites whatever overshoots.
    """
    index = knots.index
    index[last] = length  # A final knot on the last sample must still draw it.
    k = first
    while index[k + 2] <= 0:
        k += 2
    t = 0
    offsets, stride = ramp() - spread(knots.time[k]), spread(float(LANES))
    while t < length:
        stop = min(index[k + 2], length)
        cubic = (
            spread(knots.value[k]),
            spread(knots.linear[k]),
            spread(knots.quadratic[k]),
            spread(knots.cubic[k]),
        )
        while True:
            store(envelope, t, _horner(cubic, offsets))
            offsets += stride
            store(envelope, t + LANES, _horner(cubic, offsets))
            offsets += stride
            t += 2 * LANES
            if t >= stop:
                break
        t, k, offsets = stop, k + 2, ramp()


@routine
def _horner(cubic: tuple[Vector, Vector, Vector, Vector], x: Vector) -> Vector:
    return fma(fma(fma(cubic[3], x, cubic[2]), x, cubic[1]), x, cubic[0])

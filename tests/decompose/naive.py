"""Each method as its definition reads, in NumPy and SciPy, with no thought for speed."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, PchipInterpolator
from scipy.signal import hilbert


def extrema(x):
    """Indices of the maxima and of the minima; a plateau counts once, at its middle."""
    moves = np.flatnonzero(np.diff(x))
    signs = np.sign(np.diff(x)[moves])
    middles = np.round((moves[:-1] + 1 + moves[1:]) / 2).astype(int)
    return middles[signs[:-1] > signs[1:]], middles[signs[:-1] < signs[1:]]


def all_extrema(x):
    return np.sort(np.concatenate(extrema(x)))


def zero_crossings(x):
    zero = np.r_[False, x == 0]
    return np.sum(np.sign(x[:-1]) * np.sign(x[1:]) < 0) + np.sum(zero[1:] & ~zero[:-1])


def mirrored_start(x, maxima, minima):
    """(times, values) of the knots before the first maximum, and before the first minimum."""
    if minima[0] < maxima[0]:
        lower, upper = mirrored_start(-x, minima, maxima)
        return (upper[0], -upper[1]), (lower[0], -lower[1])
    if x[0] <= x[minima[0]]:
        axis, tops, bottoms = 0, maxima[:2], np.r_[0, minima[0]]
    else:
        axis, tops, bottoms = maxima[0], maxima[1:3], minima[:2]
        if 2 * axis > min(tops[-1], bottoms[-1]):
            axis, tops = 0, maxima[:2]
    return [(2 * axis - sources[::-1], x[sources[::-1]]) for sources in (tops, bottoms)]


def envelope_knots(x):
    end = x.size - 1
    maxima, minima = extrema(x)
    starts = mirrored_start(x, maxima, minima)
    ends = mirrored_start(x[::-1], end - maxima[::-1], end - minima[::-1])
    return [
        (np.r_[start[0], inner, end - stop[0][::-1]], np.r_[start[1], x[inner], stop[1][::-1]])
        for start, inner, stop in zip(starts, (maxima, minima), ends, strict=True)
    ]


def first_mode(x, siftings=1000):
    mode, times = x, np.arange(x.size)
    for _ in range(siftings):
        if all_extrema(mode).size < 3:
            return np.zeros_like(x)
        upper, lower = envelope_knots(mode)
        mean = 0.5 * sum(
            CubicSpline(t, v, bc_type="not-a-knot" if t.size > 3 else "natural")(times)
            for t, v in (upper, lower)
        )
        old, mode = mode, mode - mean
        with np.errstate(divide="ignore", invalid="ignore"):
            small = (
                mean @ mean / np.ptp(old) < 0.001
                or np.sum((mean / mode) ** 2) < 0.2
                or mean @ mean / (old @ old) < 0.2
            )
        balanced = upper[1].min() >= 0 >= lower[1].max()
        if small and balanced and abs(all_extrema(mode).size - zero_crossings(mode)) < 2:
            break
    return mode


def emd_modes(x, siftings=1000):
    """Exactly floor(log2(n)) modes; absent ones are zero."""
    modes = []
    for _ in range(int(np.log2(x.size))):
        modes.append(first_mode(x - sum(modes), siftings))
    return np.array(modes)


def with_residue(x, modes):
    modes = [mode for mode in modes if mode.any()]
    return np.array([*modes, x - sum(modes)])


def eemd(x, noise, white):
    return with_residue(x, np.mean([emd_modes(x + noise * x.std() * w) for w in white], axis=0))


def unit(x):
    return x / x.std() if x.any() else x


def ceemdan(x, noise, white):
    noise_modes = [[w, *map(unit, emd_modes(w))] for w in white]
    residue, modes = x / x.std(), []
    while len(modes) < int(np.log2(x.size)) and all_extrema(residue).size > 2:
        copies = [residue + noise * residue.std() * own[len(modes)] for own in noise_modes]
        modes.append(np.mean([first_mode(copy) for copy in copies], axis=0))
        residue = residue - modes[-1]
    return with_residue(x, x.std() * np.array(modes))


def iceemdan(x, noise, white):
    noise_modes = [[unit(first), *rest] for first, *rest in map(emd_modes, white)]
    residue, modes = x / x.std(), []
    while len(modes) < int(np.log2(x.size)) and all_extrema(residue).size > 2:
        copies = [residue + noise * residue.std() * own[len(modes)] for own in noise_modes]
        first_modes = np.array([first_mode(copy) for copy in copies])
        if not first_modes.any():
            break
        local_mean = np.mean(copies - first_modes, axis=0)
        modes.append(residue - local_mean)
        residue = local_mean
    return with_residue(x, x.std() * np.array(modes))


def vmd(x, modes, alpha, tolerance):
    half = x.size // 2
    mirrored = np.pad(x, (half, x.size - half), mode="symmetric")
    spectrum = np.fft.rfft(mirrored)[:-1]
    frequency = np.arange(x.size) / mirrored.size
    bands, centres = np.zeros((modes, x.size), complex), np.arange(modes) / (2 * modes)
    for _ in range(500):
        before = bands.copy()
        for k in range(modes):
            free = spectrum - bands.sum(axis=0) + bands[k]
            bands[k] = free / (1 + alpha * (frequency - centres[k]) ** 2)
            centres[k] = np.average(frequency, weights=np.abs(bands[k]) ** 2)
        if np.sum(np.abs(bands - before) ** 2) / mirrored.size < tolerance:
            break
    found = np.fft.irfft(bands[np.argsort(-centres)], mirrored.size)[:, half : half + x.size]
    return with_residue(x, found)


def ssa(x, length):
    trajectory = np.lib.stride_tricks.sliding_window_view(x, length).T
    left, values, right = np.linalg.svd(trajectory, full_matrices=False)
    components = np.zeros((length, x.size))
    for k, value in enumerate(values):
        term = value * np.outer(left[:, k], right[k])[::-1]
        components[k] = [term.diagonal(t - length + 1).mean() for t in range(x.size)]
    return components


def burg_forecast(x, steps, order):
    forward = backward = x - x.mean()
    polynomial = np.ones(1)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        polynomial = np.r_[polynomial, 0] + reflection * np.r_[0, polynomial[::-1]]
    values = list(x - x.mean())
    for _ in range(steps):
        values.append(-polynomial[:0:-1] @ values[-order:])
    return np.array(values[x.size :]) + x.mean()


def pchip(nodes, values):
    times = np.clip(np.arange(values.size), nodes[0], nodes[-1])
    return PchipInterpolator(nodes, values[nodes])(times)


def bspline_fit(y, breaks, order):
    knots = np.r_[[0.0] * order, breaks, [y.size - 1.0] * order]
    basis = BSpline.design_matrix(np.arange(y.size), knots, order - 1).toarray()
    return basis @ np.linalg.solve(basis.T @ basis + 1e-10 * np.eye(basis.shape[1]), basis.T @ y)


def ratio(a, b):
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(a / b, posinf=0, neginf=0)


def frequency_of(y):
    return np.maximum(0, np.gradient(np.unwrap(np.angle(hilbert(y)))) / (2 * np.pi))


def realigned(cutoff, maxima):
    jumps = [
        (start, end)
        for start, end in pairwise(maxima)
        if np.ptp(cutoff[start : end + 1]) > 0.25 * cutoff[start : end + 1].min()
    ]
    kept = cutoff.copy()
    for j, (start, end) in enumerate(jumps):
        kept[start : end + 1] = 0
        if cutoff[end] > cutoff[start] and j > 0:
            kept[jumps[j - 1][0] : start] = 0
        if cutoff[end] < cutoff[start] and j + 1 < len(jumps):
            kept[start : jumps[j + 1][0]] = 0
    return np.flatnonzero(kept if np.count_nonzero(kept) > 1 else cutoff)


def tvf_local_mean(h, number, first_mode, threshold, order):
    n, pad = h.size, h.size // 2
    y = np.pad(h, pad, mode="reflect")
    amplitude = np.abs(hilbert(y))
    turns = extrema(amplitude)
    if min(map(len, turns)) < 2:
        return None
    upper, lower = (pchip(nodes, amplitude) for nodes in turns)
    eta_upper, eta_lower = (pchip(nodes, frequency_of(y) * amplitude**2) for nodes in turns)
    a1, a2 = (upper + lower) / 2, (upper - lower) / 2
    q = a1**2 + a2**2
    cutoff, mean_frequency = (
        ratio(eta_upper - eta_lower, 4 * a1 * a2),
        ratio(eta_upper + eta_lower, 2 * q),
    )
    if extrema(a2)[0].size > 3:
        cutoff = pchip(extrema(a2)[0], cutoff)
    separation = frequency_of(np.clip(ratio(amplitude**2 - q, 2 * a1 * a2), -1, 1))
    modulation = ratio(np.gradient(a1) ** 2 + np.gradient(a2) ** 2, q)
    bandwidth = np.sqrt(modulation + ratio(a1 * a2 * separation, q) ** 2)
    theta = np.minimum(1, np.abs(ratio(bandwidth, mean_frequency)))
    theta[(a2 / a1 < 0.005) | (mean_frequency < 1e-7) | (amplitude < 0.05 * np.abs(y).max())] = 0
    for start, end in pairwise(all_extrema(y)[::2]):
        theta[start:end] = theta[start:end].mean()
    central = theta[pad + n // 20 : pad + n - n // 20]
    if np.sum(central > threshold) < 0.2 * n or number == 6:
        return None
    if central.mean() < threshold * (1 + number / 4) and not (first_mode and number == 1):
        return None
    cutoff = np.where(theta < threshold, 0, np.clip(cutoff, 0, 0.45))
    nodes = realigned(cutoff, extrema(y)[0])
    if nodes.size < 2:
        return None
    knots = all_extrema(np.cos(2 * np.pi * np.cumsum(pchip(nodes, cutoff))))
    if knots.size < 3:
        return None
    mean = bspline_fit(y, knots, order)[pad : pad + n]
    inner = slice(n // 10, n - n // 10)
    peak = amplitude[pad : pad + n][inner].max()
    if np.abs(mean[inner]).max() < 0.035 * peak or np.abs(h - mean)[inner].max() < 0.01 * peak:
        return None
    return mean


def tvf_first_mode(x, threshold, order):
    mode, number = x, 1
    while (mean := tvf_local_mean(mode, number, True, threshold, order)) is not None:
        mode, number = mode - mean, number + 1
    return mode

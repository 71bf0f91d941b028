"""Searching for VMD's number of modes and bandwidth penalty (VMD-IMODA)."""

from functools import cache

import numpy as np
from scipy.fft import ifft, rfft
from scipy.special import entr

from windsearch.decompose import vmd
from windsearch.features.signals import MAX_SAMPLES, is_flat, latest
from windsearch.optimize.tuning import Tuning

MODES = (2, 12)
ALPHA = (200.0, 4000.0)


def search_vmd(windows: np.ndarray, tuning: Tuning, seed: int) -> tuple[int, float]:
    """The (modes, alpha) with the lowest mean `vmd_cost` on (windows, samples).

    Only as many evenly spread windows are read as hold `MAX_SAMPLES` between them.
    """
    windows = latest(windows)
    windows = windows[~is_flat(windows)]
    if len(windows) == 0:
        return MODES[0], ALPHA[0]
    count = min(len(windows), MAX_SAMPLES // windows.shape[1])
    windows = windows[np.linspace(len(windows) - 1, 0, count).round().astype(int)]

    @cache  # genetic algorithms propose the same point many times
    def cost(modes: int, alpha: float) -> float:
        return float(np.mean([vmd_cost(window, modes, alpha) for window in windows]))

    def costs(points: np.ndarray) -> np.ndarray:
        return np.array([cost(*_settings(point)) for point in points])

    return _settings(tuning.minimize(costs, np.array([MODES, ALPHA]), seed).x)


def vmd_cost(signal: np.ndarray, modes: int, alpha: float) -> float:
    """The modes' mean envelope entropy, plus the RMS they leave over in standard deviations."""
    parts = vmd(signal, modes=modes, alpha=alpha)
    leftover = np.sqrt(np.mean(parts[-1] ** 2)) / signal.std()
    return float(_envelope_entropy(parts[:-1]).mean() + leftover)


def _envelope_entropy(modes: np.ndarray) -> np.ndarray:
    """Entropy of each row's Hilbert amplitude, from 0 (one burst) to 1 (steady, or empty)."""
    n = modes.shape[1]
    # scipy.signal.hilbert does the same, but takes a second to import in every worker.
    spectra = rfft(modes)
    spectra[:, 1 : (n + 1) // 2] *= 2
    amplitude = np.abs(ifft(spectra, n)) + 1e-300
    return entr(amplitude / amplitude.sum(axis=1, keepdims=True)).sum(axis=1) / np.log(n)


def _settings(point: np.ndarray) -> tuple[int, float]:
    return round(point[0]), float(point[1])

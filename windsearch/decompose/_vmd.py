"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014)."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.fft import dct, idct

from windsearch.core.jit import kernel
from windsearch.decompose import _reference
from windsearch.decompose._batched import BatchedDecomposition
from windsearch.decompose._reference import Backend
from windsearch.decompose._simd import LANES, Pointer, address, fma, load, spread, store, total

MAX_SWEEPS = 500
_STRIDE = 2 * LANES


def vmd(
    signal: ArrayLike,
    *,
    modes: int = 10,
    alpha: float = 2000.0,
    tolerance: float = 1e-7,
    backend: Backend = "compiled",
) -> np.ndarray:
    """Variational mode decomposition, shape (modes + 1, samples).

    The modes come fastest first; the last row is what they leave over. A larger ``alpha``
    narrows their bands. Sweeps stop when the spectra change by less than ``tolerance``, or
    after 500. ``backend="reference"`` runs vmdpy.
    """
    settings = {"modes": modes, "alpha": alpha, "tolerance": tolerance, "backend": backend}
    return VMD.parse(settings).split(signal, 0)


class VMD(BatchedDecomposition):
    """Variational mode decomposition: a fixed number of narrow bands."""

    ends_with_leftover: ClassVar[bool] = True

    method: str = "vmd"
    modes: int = Field(10, ge=1, le=100)
    """Number of bands."""
    alpha: float = Field(2000.0, gt=0, le=1e9)
    """Bandwidth penalty; larger values give narrower bands."""
    tolerance: float = Field(1e-7, ge=0, le=1)
    """Stop when a sweep changes the spectra by less than this, or after 500 sweeps."""
    backend: Backend = "compiled"
    """'reference' runs vmdpy, which is far slower."""

    def check_available(self) -> None:
        if self.backend == "reference":
            _reference.require("vmdpy")

    def leading_modes(self, windows: np.ndarray, limit: int, seed: int) -> np.ndarray:
        if self.backend == "reference":
            settings = self.modes, self.alpha, self.tolerance
            return np.stack([_reference.vmd_modes(w, *settings)[:limit] for w in windows])
        # A mirrored signal's spectrum is its cosine transform times a phase that no update
        # touches, so all the arithmetic is real. One transform per window, because a batched
        # one may round a row differently according to its place.
        count, length = windows.shape
        spectra = np.zeros((count, -(-length // _STRIDE) * _STRIDE))
        for spectrum, window in zip(spectra, windows, strict=True):
            spectrum[:length] = dct(window)
        bands = np.zeros((count, self.modes, spectra.shape[1]))
        centres = np.empty((count, self.modes))
        _find_bands(spectra, length, self.alpha, self.tolerance, bands, centres)
        fastest_first = np.argsort(-centres, axis=1, kind="stable")
        modes = np.empty((count, min(self.modes, limit), length))
        for row, order in enumerate(fastest_first):
            modes[row] = idct(bands[row, order, :length], overwrite_x=True)[:limit]
        return modes


@kernel()
def _find_bands(
    spectra: np.ndarray,
    length: int,
    alpha: float,
    tolerance: float,
    bands: np.ndarray,
    centres: np.ndarray,
) -> None:
    """Move each spectrum into its ``bands``. Frequencies are scaled by the root of alpha."""
    count, modes, bins = bands.shape
    nyquist = 0.5 * np.sqrt(alpha)
    frequency = np.empty(bins)
    for j in range(bins):
        frequency[j] = nyquist * j / length
    for row in range(count):
        for k in range(modes):
            centres[row, k] = nyquist * k / modes
        for _ in range(MAX_SWEEPS):
            change = 0.0
            for k in range(modes):
                centres[row, k], moved = _update_band(
                    address(bands[row, k]), address(spectra[row]), frequency, centres[row, k]
                )
                change += moved
            if change < tolerance * 2 * length:
                break


@kernel()
def _update_band(
    band: Pointer, leftover: Pointer, frequency: np.ndarray, centre: float
) -> tuple[float, float]:
    """Wiener-filter what the other bands leave; returns the new centre and the squared change."""
    one, middle = spread(1.0), spread(centre)
    energy = moment = change = spread(0.0)
    for low in range(0, frequency.size, _STRIDE):
        high = low + LANES
        offset_low = load(address(frequency), low) - middle
        offset_high = load(address(frequency), high) - middle
        damping_low = fma(offset_low, offset_low, one)
        damping_high = fma(offset_high, offset_high, one)
        # Division is the slowest step, so two vectors share one: 1/a = b/(ab).
        shared = one / (damping_low * damping_high)
        old_low, old_high = load(band, low), load(band, high)
        free_low, free_high = load(leftover, low) + old_low, load(leftover, high) + old_high
        new_low, new_high = free_low * damping_high * shared, free_high * damping_low * shared
        store(band, low, new_low)
        store(band, high, new_high)
        store(leftover, low, free_low - new_low)
        store(leftover, high, free_high - new_high)
        power_low, power_high = new_low * new_low, new_high * new_high
        energy += power_low + power_high
        moment += fma(power_low, offset_low, power_high * offset_high)
        step_low, step_high = new_low - old_low, new_high - old_high
        change += fma(step_low, step_low, step_high * step_high)
    if total(energy) > 0:
        centre += total(moment) / total(energy)
    return centre, total(change)

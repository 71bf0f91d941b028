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
from windsearch.decompose._simd import (
    LANES,
    Pointer,
    Vector,
    address,
    aligned_zeros,
    fma,
    load,
    ramp,
    routine,
    shifted,
    spread,
    store,
    total,
)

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
    alpha: float = Field(2000.0, ge=0.001, le=1e9)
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
        spectra = aligned_zeros(count, -(-length // _STRIDE) * _STRIDE)
        for spectrum, window in zip(spectra, windows, strict=True):
            spectrum[:length] = dct(window)
        bands = aligned_zeros(count, self.modes, spectra.shape[1])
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
) -> int:
    """Move each spectrum into its ``bands``, and count the sweeps. Frequencies are in bins."""
    count, modes, bins = bands.shape
    squared_width = 4 * length * length / alpha
    settled = tolerance * 2 * length
    sweeps = 0
    for row in range(count):
        leftover, first_band = shifted(address(spectra), row * bins), address(bands[row])
        for k in range(modes):
            centres[row, k] = length * k / modes
        for _ in range(MAX_SWEEPS):
            sweeps += 1
            change = 0.0
            for k in range(modes):
                band = shifted(first_band, k * bins)
                # Once the sweep is known not to be the last, its change needs no more measuring.
                centres[row, k], moved = _update_band(
                    band, leftover, bins, centres[row, k], squared_width, change < settled
                )
                change += moved
            if change < settled:
                break
    return sweeps


@routine
def _update_band(
    band: Pointer, leftover: Pointer, bins: int, centre: float, squared_width: float, measure: bool
) -> tuple[float, float]:
    """Wiener-filter what the other bands leave; returns the new centre and the squared change.

    Each step takes a low and a high vector of bins.
    """
    width, stride = spread(squared_width), spread(float(_STRIDE))
    lanes_low, lanes_high = ramp(), ramp() + spread(float(LANES))
    offset_low, offset_high = lanes_low - spread(centre), lanes_high - spread(centre)
    damping_low, damping_high, shared = _filter(offset_low, offset_high, width)
    energy_low = energy_high = running = change = spread(0.0)
    for low in range(0, bins, _STRIDE):
        gain_low, gain_high = damping_high * shared, damping_low * shared
        # Start the next step's division now, so that it has finished when it is needed.
        offset_low, offset_high = offset_low + stride, offset_high + stride
        damping_low, damping_high, shared = _filter(offset_low, offset_high, width)

        high = low + LANES
        old_low, old_high = load(band, low), load(band, high)
        free_low, free_high = load(leftover, low) + old_low, load(leftover, high) + old_high
        new_low, new_high = free_low * gain_low, free_high * gain_high
        store(band, low, new_low)
        store(band, high, new_high)
        store(leftover, low, free_low - new_low)
        store(leftover, high, free_high - new_high)

        running += energy_low + energy_high
        energy_low = fma(new_low, new_low, energy_low)
        energy_high = fma(new_high, new_high, energy_high)
        if measure:
            step_low, step_high = new_low - old_low, new_high - old_high
            change += fma(step_low, step_low, step_high * step_high)

    energy = total(energy_low + energy_high)
    if energy > 0:
        # Summation by parts: the sum of the running energies stands in for the first moment.
        within_steps = total(fma(lanes_low, energy_low, lanes_high * energy_high))
        centre = bins - _STRIDE + (within_steps - _STRIDE * total(running)) / energy
    return centre, total(change)


@routine
def _filter(offset_low: Vector, offset_high: Vector, width: Vector) -> tuple[Vector, ...]:
    """The gain is width / damping. Division is slow, so two share one: w/a = b * (w/ab)."""
    low, high = fma(offset_low, offset_low, width), fma(offset_high, offset_high, width)
    return low, high, width / (low * high)

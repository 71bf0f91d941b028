"""PyEMD and vmdpy as back ends, for users who must match those packages."""

from importlib.util import find_spec
from typing import Literal

import numpy as np

from windsearch.core.errors import WindsearchError

Backend = Literal["compiled", "reference"]


def require(module: str) -> None:
    if find_spec(module) is None:
        raise WindsearchError(
            f"the reference back end needs {module}; "
            "run pip install EMD-signal vmdpy, or use the compiled back end"
        )


def emd_modes(signal: np.ndarray, siftings: int) -> np.ndarray:
    require("PyEMD")
    from PyEMD import EMD

    if _is_trivial(signal):
        return np.empty((0, signal.size))
    sifter = EMD(MAX_ITERATION=siftings + 1)  # It stops one short of its limit.
    with np.errstate(divide="ignore", invalid="ignore"):
        sifter.emd(signal)
    return sifter.get_imfs_and_residue()[0]


def iceemdan_modes(
    signal: np.ndarray, noise: float, realisations: int, siftings: int, seed: int
) -> np.ndarray:
    """PyEMD's ``CEEMDAN``, which despite its name follows the improved recursion of 2014."""
    require("PyEMD")
    from PyEMD import CEEMDAN

    if _is_trivial(signal):
        return np.empty((0, signal.size))
    ensemble = CEEMDAN(realisations, noise, parallel=False, seed=seed, MAX_ITERATION=siftings + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ensemble.ceemdan(signal)[:-1]


def vmd_modes(signal: np.ndarray, modes: int, alpha: float, tolerance: float) -> np.ndarray:
    require("vmdpy")
    from vmdpy import VMD

    if np.ptp(signal) == 0:  # vmdpy divides by the energy of the empty modes.
        return np.vstack([np.zeros((modes - 1, signal.size)), signal])
    # vmdpy would drop the newest sample of an odd length, so repeat the oldest instead.
    extra = signal.size % 2
    with np.errstate(invalid="ignore"):
        found, _, centres = VMD(np.r_[signal[:extra], signal], alpha, 0, modes, 0, 1, tolerance)
    if not np.isfinite(found).all():
        raise WindsearchError("vmdpy failed on this signal; use the compiled back end")
    return found[np.argsort(-centres[-1], kind="stable"), extra:]


def _is_trivial(signal: np.ndarray) -> bool:
    """Too short or flat to have a mode; PyEMD fails on some of these."""
    return signal.size < 5 or np.ptp(signal) == 0

"""What is sound and what is suspect in a series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from windsearch.data.loading import Reading
from windsearch.data.series import WindSeries

CALM_MS = 0.5
_FROZEN_STEPS = 6
_FROZEN_SECONDS = 3600
_FROZEN_CALM_SECONDS = 86_400


@dataclass(frozen=True)
class Stretches:
    """Runs of steps, each a row of its first step and the step after its last."""

    gaps: np.ndarray
    frozen: np.ndarray
    clean: np.ndarray


def find_stretches(series: WindSeries) -> Stretches:
    missing = np.isnan(series.speed)
    frozen = _frozen_runs(series)
    suspect = missing.copy()
    for first, stop in frozen:
        suspect[first:stop] = True
    return Stretches(gaps=_runs(missing), frozen=frozen, clean=_runs(~suspect))


def longest(runs: np.ndarray) -> tuple[int, int] | None:
    if not len(runs):
        return None
    first, stop = runs[np.argmax(runs[:, 1] - runs[:, 0])]
    return int(first), int(stop)


def assess(reading: Reading) -> dict[str, Any]:
    """The facts about one series, as JSON data. Times are ``None`` if the source has none."""
    series = reading.series
    speeds = series.speed[np.isfinite(series.speed)]
    stretches = find_stretches(series)

    def time(step: int) -> str | None:
        return str(series.time_at(step)) if series.timed else None

    def span(runs: np.ndarray) -> dict[str, Any] | None:
        if (run := longest(runs)) is None:
            return None
        first, stop = run
        return {"first_time": time(first), "last_time": time(stop - 1), "steps": stop - first}

    return {
        "name": series.name,
        "column": series.column,
        "rows": reading.rows,
        "valid": speeds.size,
        "steps": len(series),
        "first_time": time(0),
        "last_time": time(len(series) - 1),
        "step_seconds": series.step_seconds,
        "utc": reading.utc,
        "unit": series.unit,
        "unit_assumed": series.unit_assumed,
        "mean_ms": float(speeds.mean()),
        "std_ms": float(speeds.std()),
        "min_ms": float(speeds.min()),
        "max_ms": float(speeds.max()),
        "coverage": speeds.size / len(series),
        "gaps": len(stretches.gaps),
        "longest_gap": span(stretches.gaps),
        "duplicates": reading.duplicates,
        "missing_codes": reading.missing_codes,
        "implausible": reading.implausible,
        "calms": int(np.sum(speeds < CALM_MS)),
        "frozen_runs": len(stretches.frozen),
        "frozen_steps": int(np.diff(stretches.frozen).sum()),
        "longest_frozen": span(stretches.frozen),
        "longest_clean": span(stretches.clean),
        "covariates": {
            name: {
                "coverage": float(np.isfinite(values).mean()),
                "direction": name in series.directions,
            }
            for name, values in series.covariates.items()
        },
        "other_columns": list(reading.other_columns),
        "summary": series.summary,
    }


def _runs(marks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


def _frozen_runs(series: WindSeries) -> np.ndarray:
    """Runs of one value that last longer than a calm or coarse rounding would explain."""
    changes = np.diff(series.speed)
    runs = _runs(changes == 0) + np.array([0, 1])
    moves = np.abs(changes[np.abs(changes) > 0])
    coarse = moves.size > 0 and moves.min() > 0.25  # whole knots or whole m/s
    steps = runs[:, 1] - runs[:, 0]
    patient = coarse | (series.speed[runs[:, 0]] < CALM_MS)
    seconds = np.where(patient, _FROZEN_CALM_SECONDS, _FROZEN_SECONDS)
    return runs[(steps >= _FROZEN_STEPS) & (steps * series.step_seconds >= seconds)]

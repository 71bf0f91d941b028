"""One model with its scaling: the part that components and error correction share."""

from dataclasses import dataclass, replace

import numpy as np

from windsearch.core.errors import WindsearchError
from windsearch.models.base import Model, Rows, State
from windsearch.pipeline.spans import Fold

FEWEST_FIT_ROWS = 20
FEWEST_HOLDOUT_ROWS = 5
CALM = 0.1  # m/s; keeps percentage errors finite


@dataclass(frozen=True)
class Examples:
    """Unscaled rows in time order. A row with any NaN is never learned from."""

    origins: np.ndarray
    inputs: np.ndarray
    lags: int
    targets: np.ndarray
    observed: np.ndarray
    """The raw speed at each target."""

    def between(self, first_target: int, end: int) -> np.ndarray:
        """The complete rows whose targets all lie in ``[first_target, end)``."""
        inside = (self.origins + 1 >= first_target) & (self.origins + self.targets.shape[1] < end)
        for values in (self.inputs, self.targets, self.observed):
            inside &= np.isfinite(values).all(axis=1)
        return np.flatnonzero(inside)


@dataclass(frozen=True)
class Learner:
    """A fitted model that takes and returns unscaled values."""

    model: Model
    state: State
    input_centre: np.ndarray
    input_radius: np.ndarray
    target_centre: float
    target_radius: float
    """Zero for a constant target, which forecasts itself."""
    horizon: int

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Shape (rows, horizon); NaN for a row with a missing input."""
        complete = np.isfinite(inputs).all(axis=1)
        scaled = np.full((len(inputs), self.horizon), np.nan)
        if self.target_radius and complete.any():
            forecast = self.model.predict(self.state, self._scale(inputs[complete]))
            if np.shape(forecast) != (wanted := (int(complete.sum()), self.horizon)):
                raise WindsearchError(
                    f"the model {self.model.method} predicted shape {np.shape(forecast)}; it must "
                    f"return (rows, steps ahead), here {wanted}"
                )
            scaled[complete] = forecast
        else:
            scaled[complete] = 0.0
        return self.target_centre + self.target_radius * scaled

    def refit(self, examples: Examples, end: int) -> "Learner":
        """Take in every row before ``end``, keeping the scaling and whatever was tuned."""
        if not self.target_radius:
            return self
        rows = self.rows(examples, examples.between(0, end))
        return replace(self, state=self.model.refit(self.state, rows))

    def rows(self, examples: Examples, chosen: np.ndarray) -> Rows:
        return Rows(
            inputs=self._scale(examples.inputs[chosen]),
            targets=(examples.targets[chosen] - self.target_centre) / self.target_radius,
            lags=examples.lags,
            percent_weights=self.target_radius / np.maximum(examples.observed[chosen], CALM),
        )

    def _scale(self, inputs: np.ndarray) -> np.ndarray:
        return (inputs - self.input_centre) / self.input_radius


def learn(model: Model, examples: Examples, fold: Fold, seed: int, *, change: bool) -> Learner:
    """Fit on the fold's fit span, with its holdout for early stopping and tuning."""
    fit = examples.between(0, fold.fit_end)
    holdout = examples.between(fold.fit_end, fold.holdout_end)
    if fit.size < FEWEST_FIT_ROWS or holdout.size < FEWEST_HOLDOUT_ROWS:
        raise WindsearchError(
            f"gaps leave {fit.size} rows to fit and {holdout.size} to hold out, fewer than "
            f"{FEWEST_FIT_ROWS} and {FEWEST_HOLDOUT_ROWS}; use a larger --train, a shorter "
            "--horizon or another --start"
        )
    inputs, targets, lags = examples.inputs[fit], examples.targets[fit], examples.lags
    low, high = inputs.min(axis=0), inputs.max(axis=0)
    # A series has one scale, so that its lags and its future values stay comparable.
    own = inputs[:, :lags] if change else np.hstack([inputs[:, :lags], targets])
    low[:lags], high[:lags] = own.min(), own.max()
    centre, radius = (high + low) / 2, (high - low) / 2
    blank = Learner(
        model=model,
        state={},
        input_centre=centre,
        input_radius=np.where(radius > 0, radius, 1.0),
        target_centre=0.0 if change else float(centre[0]),
        target_radius=float(np.abs(targets).max() if change else radius[0]),
        horizon=targets.shape[1],
    )
    if not blank.target_radius:
        return blank
    state = model.fit(blank.rows(examples, fit), blank.rows(examples, holdout), seed)
    _check_state(model, state)
    return replace(blank, state=state)


def _check_state(model: Model, state: State) -> None:
    """Found now, rather than when a long search comes to save its winner."""
    items = state.items() if isinstance(state, dict) else [("its result", object())]
    for name, value in items:
        if np.asarray(value).dtype.hasobject:
            raise WindsearchError(
                f"the model {model.method} cannot be saved because of {name!r}; fit must return a "
                "dictionary of NumPy arrays, such as the learned coefficients or the training rows"
            )

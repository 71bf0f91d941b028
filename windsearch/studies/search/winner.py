"""Choosing the winner on validation data, then scoring it once on the test span."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from windsearch.pipeline.evaluate import backtest
from windsearch.pipeline.spec import Average, Baseline, Forecaster, Pipeline
from windsearch.pipeline.tasks import Executor
from windsearch.scoring.significance import diebold_mariano
from windsearch.studies.validation import Validator

REQUIRED_EVIDENCE = 1.0
"""The Diebold-Mariano statistic on validation that it takes to replace autoregression."""


def choose_and_test(
    best: dict[int, Pipeline],
    fall_back: bool,
    validator: Validator,
    test: Callable[[Forecaster, Executor], dict[str, Any]],
    executor: Executor,
) -> dict[str, Any]:
    """``best`` holds the pipelines to average, by trial number."""
    pipelines = tuple(best.values())
    winner: Forecaster = pipelines[0] if len(best) == 1 else Average(average=pipelines)
    trials, evidence = list(best), None
    if fall_back:
        evidence = _evidence(executor, winner, validator, range(len(validator.folds[0])))
        if not evidence >= REQUIRED_EVIDENCE:
            winner, trials = Baseline(baseline="ar"), []
    return test(winner, executor) | {"trials": trials, "evidence": evidence}


def _evidence(
    executor: Executor, forecaster: Forecaster, validator: Validator, folds: Sequence[int]
) -> float:
    """How clearly ``forecaster`` beats autoregression on validation, all steps together."""
    first_seed = validator.setups[0].seed
    own, baseline = [], []
    for requests in validator.requests(forecaster, folds):
        if requests[0].setup.seed == first_seed:
            result = backtest(executor, requests)
            complete = np.isfinite(result.observed).all(axis=1)
            scale = np.mean((result.persistence - result.observed)[complete] ** 2, axis=0)
            for errors, forecast in ((own, result.forecast), (baseline, result.ar)):
                squared = (forecast - result.observed)[complete] ** 2
                errors.append(np.sqrt(np.mean(squared / scale, axis=1)))
    horizon = validator.setups[0].horizon
    return float(diebold_mariano(np.concatenate(baseline), np.concatenate(own), horizon)[0])

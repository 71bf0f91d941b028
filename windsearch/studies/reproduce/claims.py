"""Whether a paper's claims hold in our results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from windsearch.scoring.metrics import improvement
from windsearch.studies.reproduce.settings import SPREAD, Claim

_LOSS_OF_METRIC = {
    "mse": "squared",
    "rmse": "squared",
    "sse": "squared",
    "r2": "squared",
    "mae": "absolute",
    "wmape": "absolute",
    "mape": "percentage",
}


class Finding(NamedTuple):
    margin: float
    """The improvement on the closest rival, in per cent; NaN if any side has no score."""
    p_value: float
    """The weakest evidence of a gain over any rival; NaN if the metric has no test."""


def judge_claims(cube: xr.Dataset, claims: Sequence[Claim]) -> xr.Dataset:
    if not claims:
        return xr.Dataset()
    findings = np.array(
        [[_finding(cube.sel(protocol=p), claim) for p in cube.protocol.values] for claim in claims]
    )
    dims = ("claim", "protocol")
    return xr.Dataset(
        {
            "claim_text": ("claim", [claim.says for claim in claims]),
            "claim_needs": ("claim", [float(claim.by) for claim in claims], {"units": "%"}),
            "claim_margin": (dims, findings[..., 0], {"units": "%"}),
            "claim_p_value": (dims, findings[..., 1]),
        },
        {"claim": np.arange(1, len(claims) + 1)},
    )


def _finding(cube: xr.Dataset, claim: Claim) -> Finding:
    sides = [claim.better, *claim.than]
    if not (cube.state.reindex(variant=sorted(set(sides))) == "complete").all():
        return Finding(np.nan, np.nan)
    own, *rivals = cube[claim.metric].sel(variant=sides).values
    metric = "mse" if claim.metric == SPREAD else claim.metric
    margin = float(np.min([improvement(rival, own, metric) for rival in rivals]))
    if claim.metric not in _LOSS_OF_METRIC:
        return Finding(margin, np.nan)
    tests = cube[["dm_statistic", "dm_p_value"]].sel(
        variant=claim.better, rival=list(claim.than), loss=_LOSS_OF_METRIC[claim.metric]
    )
    gains = tests.dm_p_value.where(tests.dm_statistic > 0, 1.0)
    return Finding(margin, float(gains.min("horizon").max("rival")))

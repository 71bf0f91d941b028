"""The real series that ships with the package."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from windsearch.core.errors import WindsearchError, unknown_name
from windsearch.data.series import WindSeries

BUNDLED_PATH = Path(__file__).with_name("la_haute_borne.csv")
CREDIT = (
    "La Haute Borne wind farm, turbine R80711. Source: ENGIE, "
    "https://opendata-renewables.engie.com, last updated on 9 October 2019, "
    "under the Open License 2.0 (Etalab). This is an extract; ENGIE does not endorse this use."
)
_COVARIATES = ("wind_direction", "temperature")


def bundled_series(covariates: Sequence[str] = ()) -> WindSeries:
    """82 gap-free days of 10-minute nacelle speeds; ``"all"`` asks for both covariates."""
    for name in covariates:
        if name not in (*_COVARIATES, "all"):
            raise WindsearchError(unknown_name("covariate", name, _COVARIATES))
    chosen = _COVARIATES if "all" in covariates else covariates
    speed, *others = np.loadtxt(BUNDLED_PATH, delimiter=",", skiprows=1, usecols=(1, 2, 3)).T.copy()
    return WindSeries(
        name=BUNDLED_PATH.stem,
        speed=speed,
        start=np.datetime64("2015-08-03T13:40", "s"),
        step_seconds=600,
        covariates={name: others[_COVARIATES.index(name)] for name in chosen},
        directions=frozenset({"wind_direction"}.intersection(chosen)),
        summary=(
            f"Bundled series: La Haute Borne turbine R80711 (ENGIE), {speed.size:,} steps "
            "of 10 min from 2015-08-03 13:40 UTC, no gaps."
        ),
        column="wind_speed",
        credit=CREDIT,
    )

"""Any source of wind data to regular series."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windsearch.data.bundled import bundled_series
from windsearch.data.options import ReadOptions
from windsearch.data.series import WindSeries


def load_series(source: Any, options: ReadOptions | None = None) -> list[WindSeries]:
    """Read a path, a pandas or xarray object, an array, or with ``None`` the bundled series."""
    options = options or ReadOptions()
    if source is None:
        return [bundled_series(options.covariates)]
    if isinstance(source, WindSeries):
        return [source]
    name = "series"
    if isinstance(source, str | Path):
        name, source = Path(source).stem, pd.read_csv(source, index_col=0, parse_dates=True)
    frame = source.to_pandas() if hasattr(source, "to_pandas") else source
    frame = pd.DataFrame(frame)
    timed = isinstance(frame.index, pd.DatetimeIndex)
    if not timed:
        frame.index = pd.date_range("2000-01-01", periods=len(frame), freq="10min")
    step = frame.index.to_series().diff().mode()[0]
    frame = frame.asfreq(step).astype(float)
    column = options.column or frame.columns[0]
    others = frame.columns.drop(column) if "all" in options.covariates else options.covariates
    series = WindSeries(
        name=name,
        speed=frame[column].to_numpy(copy=True),
        start=np.datetime64(frame.index[0].tz_localize(None), "s"),
        step_seconds=int(step.total_seconds()),
        covariates={other: frame[other].to_numpy(copy=True) for other in others},
        directions=frozenset(other for other in others if "dir" in other),
        timed=timed,
        summary=f"Read {column} from {name}: {len(frame):,} steps.",
        column=str(column),
    )
    return [series]

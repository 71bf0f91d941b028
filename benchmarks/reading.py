"""Reading ten years of 10-minute rows, beside pandas told the file's dialect."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, median_seconds
from windsearch.data.bundled import bundled_series
from windsearch.data.reading import read_series

ROWS = 3653 * 144
DIALECTS = {
    "ISO times": {"date_format": "%Y-%m-%d %H:%M"},
    "day-first dates, decimal commas": {
        "date_format": "%d.%m.%Y %H:%M",
        "sep": ";",
        "decimal": ",",
    },
}


def ten_years() -> pd.DataFrame:
    """The bundled record repeated, with one speed in a hundred missing."""
    series = bundled_series(["all"])
    columns = {"wind_speed": series.speed, **series.covariates}
    frame = pd.DataFrame(
        {name: np.resize(values, ROWS) for name, values in columns.items()},
        index=pd.date_range("2010-01-01", periods=ROWS, freq="10min", name="time"),
    )
    frame.loc[np.random.default_rng(0).random(ROWS) < 0.01, "wind_speed"] = np.nan
    return frame


def measure() -> Iterator[Row]:
    frame = ten_years()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ten_years.csv"
        for name, dialect in DIALECTS.items():
            frame.to_csv(path, **dialect)
            ours = partial(read_series, path, covariates="all")
            peer = partial(pd.read_csv, path, index_col="time", parse_dates=["time"], **dialect)
            pd.testing.assert_frame_equal(ours(), peer(), check_index_type=False, check_freq=False)
            our_seconds, peer_seconds = (median_seconds(work, 5, False) for work in (ours, peer))
            yield Row(
                f"Read {ROWS:,} rows of 4 columns: {name}",
                our_seconds / peer_seconds,
                "times the time of pandas.read_csv",
                at_most=3,
                note=f"{our_seconds:.2f} s against {peer_seconds:.2f} s; equal times and values",
            )

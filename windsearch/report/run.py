"""The page of one backtested pipeline."""

import xarray as xr

from windsearch.report.page import Page, Table


def run_page(cube: xr.Dataset) -> Page:
    scores = None
    if "test_rmse" in cube:
        frame = cube.test_rmse.reset_coords(drop=True).to_dataframe().reset_index()
        ahead = list(frame.index[frame.protocol == "paper"])
        scores = Table("scores", "Test RMSE in m/s.", frame, look_ahead_rows=ahead)
    return Page(cube.attrs["name"], [], scores, [], {})

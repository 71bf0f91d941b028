"""The page of a search."""

import xarray as xr

from windsearch.report.page import Page
from windsearch.report.run import run_page


def search_page(cube: xr.Dataset) -> Page:
    return run_page(cube)

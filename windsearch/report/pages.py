"""The page of each kind of study."""

from pkgutil import resolve_name

import xarray as xr

from windsearch.report.page import Page

_BUILDERS = {
    "run": "windsearch.report.run:run_page",
    "search": "windsearch.report.search:search_page",
    "sensitivity": "windsearch.report.sensitivity:sensitivity_page",
    "compare": "windsearch.report.compare:compare_page",
    "reproduce": "windsearch.report.reproduce:reproduce_page",
}


def page_for(cube: xr.Dataset) -> Page:
    return resolve_name(_BUILDERS[cube.attrs["kind"]])(cube)

"""Sensitivity analyses from cube to cube, for stored results or your own function. No Ray."""

from windsearch.studies.sensitivity.importance import importances
from windsearch.studies.sensitivity.indices import indices
from windsearch.studies.sensitivity.objective import evaluate
from windsearch.studies.sensitivity.response import response

__all__ = ["evaluate", "importances", "indices", "response"]

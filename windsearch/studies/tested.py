"""The settings of studies that end by testing a forecaster: runs and searches."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field

from windsearch.data.power_curve import PowerCurve, as_power_curve
from windsearch.studies.study import Study


class TestedStudy(Study):
    may_change: ClassVar[frozenset[str]] = Study.may_change | {"power_curve"}

    refit_every: int | None = Field(None, ge=1)
    """Refit after this many test steps, on all that is known by then."""
    power_curve: Annotated[PowerCurve | None, BeforeValidator(as_power_curve)] = None
    """A file of speeds and powers; adds power, and its error as a share of rated power."""

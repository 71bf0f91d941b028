"""``windsearch sensitivity``."""

from typing import Annotated

from windsearch.cli.options import StudyFlags, StudyName, option
from windsearch.cli.results import run_and_print


def sensitivity(
    study: StudyName,
    flags: StudyFlags,
    method: Annotated[
        str | None, option("oat|grid|morris|sobol", "The design; default: the study's own.")
    ] = None,
    samples: Annotated[
        int | None, option("N", "Morris trajectories or Sobol base samples; raise it to extend.")
    ] = None,
    metric: Annotated[
        str | None, option("NAME", "The metric to analyse; default relative_rmse.", "--metric")
    ] = None,
    protocol: Annotated[
        str | None, option("causal|paper|both", "paper looks ahead, as published; default causal.")
    ] = None,
    span: Annotated[
        str | None, option("validation|test", "The data scored; default validation.")
    ] = None,
) -> None:
    """Measure which settings matter, and how sure that is.

    Repeat the command to resume after an interruption.

    \b
    Example:
      windsearch sensitivity quick-sensitivity --method sobol --data mast.csv --out runs/sobol
    """
    from windsearch.api.sensitivity import run_sensitivity

    run_and_print(
        run_sensitivity,
        study,
        flags,
        method=method,
        samples=samples,
        metric=metric,
        protocol=protocol,
        span=span,
    )

"""``windsearch run``."""

from typing import Annotated

from windsearch.cli.options import PipelineName, PowerCurveFile, RefitEvery, StudyFlags, option
from windsearch.cli.results import run_and_print


def run(
    pipeline: PipelineName,
    flags: StudyFlags,
    protocol: Annotated[
        str | None, option("causal|paper|both", "paper looks ahead, as published; default causal.")
    ] = None,
    refit_every: RefitEvery = None,
    power_curve: PowerCurveFile = None,
) -> None:
    """Fit one pipeline and score it beside the baselines.

    \b
    Example:
      windsearch run iceemdan-imvo-elm --protocol both --data mast.csv --out runs/xia
    """
    from windsearch.api.run import run_pipeline

    run_and_print(
        run_pipeline,
        pipeline,
        flags,
        protocol=protocol,
        refit_every=refit_every,
        power_curve=power_curve,
    )

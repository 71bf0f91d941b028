"""``windsearch reproduce``."""

from typing import Annotated

from windsearch.cli.options import PipelineName, StudyFlags, option
from windsearch.cli.results import run_and_print


def reproduce(
    pipeline: PipelineName,
    flags: StudyFlags,
    repeats: Annotated[int | None, option("N", "Runs of each variant; raise it to extend.")] = None,
    variants: Annotated[str | None, option("A,B", "Run only these; full is the method.")] = None,
) -> None:
    """Repeat a paper's experiment, with and without look-ahead.

    Runs its baselines, ablations and optimizer swaps, and says which of its claims hold. Repeat
    the command to resume after an interruption.

    \b
    Example:
      windsearch reproduce iceemdan-imvo-elm --data mast.csv --repeats 5 --out runs/xia
    """
    from windsearch.api.reproduce import run_reproduction

    run_and_print(run_reproduction, pipeline, flags, repeats=repeats, variants=variants)

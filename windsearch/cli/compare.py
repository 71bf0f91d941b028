"""``windsearch compare``."""

from typing import Annotated

from windsearch.cli.options import StudyFlags, StudyName, option
from windsearch.cli.results import run_and_print


def compare(
    study: StudyName,
    flags: StudyFlags,
    optimizers: Annotated[
        str | None, option("A,B", "Names, the study's labels, or module:Class.")
    ] = None,
    evaluations: Annotated[int | None, option("N", "The budget of every run.")] = None,
    repeats: Annotated[int | None, option("N", "Runs per problem; raise it to extend.")] = None,
) -> None:
    """Compare optimizers on equal budgets, with significance tests.

    Repeat the command to resume after an interruption.

    \b
    Example:
      windsearch compare bbob --optimizers imvo,mvo,de,random --evaluations 2000 --out runs/bbob
    """
    from windsearch.api.compare import run_comparison

    run_and_print(
        run_comparison,
        study,
        flags,
        optimizers=optimizers,
        evaluations=evaluations,
        repeats=repeats,
    )

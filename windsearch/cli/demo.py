"""``windsearch demo``."""

from windsearch.cli.options import StudyFlags
from windsearch.cli.results import run_and_print


def demo(flags: StudyFlags) -> None:
    """Run the quick search on the bundled turbine data.

    \b
    Example:
      windsearch demo --out runs/demo
    """
    from windsearch.api.search import run_search

    run_and_print(run_search, "quick", flags)

"""``python -m windsearch``."""

from windsearch.cli import main

main()

"""The error that users see, and help with wording it."""

import difflib
from collections.abc import Iterable


class WindsearchError(ValueError):
    """A problem the user can fix. Its message names the cause and the remedy."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Word a complaint about ``name``, with the nearest valid one and the full list."""
    choices = sorted(valid)
    if not choices:
        return f"unknown {kind} {name!r}; none is accepted here"
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.4)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"unknown {kind} {name!r}; {hint}Choose from: {', '.join(choices)}"

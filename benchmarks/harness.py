"""What every benchmark reports, and how it is timed."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measured figure beside its target."""

    work: str
    value: float
    unit: str
    """Such as "times vmdpy", "ms" or "GB"."""
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""
    """The raw times, any scaling, and the output's agreement with the peer."""

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def median_seconds(work: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """Median wall time of ``work``, after one untimed call."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)

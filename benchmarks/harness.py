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


def table_line(row: Row) -> str:
    value = f"{row.value:,.0f}" if abs(row.value) >= 100 else f"{row.value:.3g}"
    bounds = [f"≥ {row.at_least:g}"] if row.at_least is not None else []
    bounds += [f"≤ {row.at_most:g}"] if row.at_most is not None else []
    target = ", ".join(bounds) + ("" if row.met else " **missed**")
    return f"| {row.work} | {value} {row.unit} | {target} | {row.note} |"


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


def side_by_side(
    ours: Callable[[], object], peer: Callable[[], object], repeats: int, rounds: int
) -> tuple[float, float]:
    """Seconds of each, in the round with the median ratio.

    A shared machine's speed drifts, so ``ours`` is timed just before and after each peer's call.
    """
    pairs, before = [], median_seconds(ours, repeats)
    for _ in range(rounds):
        theirs = median_seconds(peer, 1, warm_up=False)
        after = median_seconds(ours, repeats)
        pairs.append(((before + after) / 2, theirs))
        before = after
    return sorted(pairs, key=lambda pair: pair[1] / pair[0])[rounds // 2]


def machine_pace() -> float:
    """The processor time of a fixed loop, which shows how fast the machine is just now."""
    began = time.thread_time()
    sum(range(50_000))
    return time.thread_time() - began

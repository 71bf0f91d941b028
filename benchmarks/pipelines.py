"""A causal ``windsearch run`` of each published pipeline at its paper's sizes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import Row

TARGET_SECONDS = {
    "iceemdan-imvo-elm": 30,
    "tpd-imbo": 30,
    "ceemdan-ipio-grnn": 30,
    "vmd-imoda": 30,
    "ssa-cnn-bilstm": 180,
}
NEEDS_TORCH = "ssa-cnn-bilstm"
TARGET_GB = 2
COMPILING_RUN = ("--train", "250", "--test", "20", "--set", "window=64")
"""Reaches the same kernels, so that the timed run finds them compiled."""


def run(pipeline: str, *options: str) -> tuple[float, float, float, dict]:
    """Wall seconds, CPU seconds, peak gigabytes and the summary of one whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        summary, log = Path(scratch, "summary.json"), Path(scratch, "log")
        command = [sys.executable, "-m", "windsearch", "run", pipeline, "--json", *options]
        began = time.perf_counter()
        with summary.open("w") as stdout, log.open("w") as stderr:
            process = subprocess.Popen(command, cwd=scratch, stdout=stdout, stderr=stderr)
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise RuntimeError(f"{pipeline} failed:\n{log.read_text()}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 2**30
        return seconds, usage.ru_utime + usage.ru_stime, peak, json.loads(summary.read_text())


def measure() -> Iterator[Row]:
    for pipeline, target in TARGET_SECONDS.items():
        if pipeline == NEEDS_TORCH and find_spec("torch") is None:
            print(f"Skipping {pipeline}: PyTorch is not installed.", file=sys.stderr)
            continue
        run(pipeline, *COMPILING_RUN)
        seconds, cpu_seconds, gigabytes, summary = run(pipeline)
        [result] = summary["results"]
        rmse = {name: steps[0] for name, steps in result["rmse"].items()}
        yield Row(
            f"Causal run of {pipeline}",
            seconds,
            "s",
            at_most=target,
            note=f"one run of the whole command, report included; {cpu_seconds:.0f} s of CPU; "
            f"RMSE {rmse['forecast']:.3f} m/s against persistence's {rmse['persistence']:.3f}",
        )
        yield Row(f"Causal run of {pipeline}, peak memory", gigabytes, "GB", at_most=TARGET_GB)

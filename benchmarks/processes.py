"""Time and memory of a whole command, with every process that it starts."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import psutil

from benchmarks.harness import machine_pace

SECONDS_BETWEEN_LOOKS = 1.0


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gigabytes: float
    """All processes together, pages that they share counted once."""
    looks: np.ndarray
    """Rows of (clock time, the driver's resident megabytes, `machine_pace`)."""


def watch(*arguments: object, **environment: str) -> Usage:
    """Run ``windsearch`` with these arguments."""
    command = [sys.executable, "-m", "windsearch", *map(str, arguments)]
    began, peak, driver = time.perf_counter(), 0, []
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                driver.append((time.time(), process.memory_info().rss / 2**20, machine_pace()))
                peak = max(peak, sum(map(_memory, [process, *process.children(recursive=True)])))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(SECONDS_BETWEEN_LOOKS)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode())
    return Usage(time.perf_counter() - began, peak / 2**30, np.array(driver))


def _memory(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        info = process.memory_full_info()
        return getattr(info, "pss", info.rss)
    return 0

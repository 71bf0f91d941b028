"""How long a user waits: for help, for the demo, for a forecast."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, median_seconds
from benchmarks.processes import watch
from windsearch.data.bundled import BUNDLED_PATH


def measure() -> Iterator[Row]:
    yield Row("`import windsearch`", _python("-c", "import windsearch"), "s", at_most=0.5)
    yield Row("`windsearch --help`", _python("-m", "windsearch", "--help"), "s", at_most=0.5)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        kernels = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first = watch("demo", "--out", folder / "first", **kernels)
        again = watch("demo", "--out", folder / "again", **kernels)
        note = f"{again.seconds:.0f} s once compiled"
        yield Row("`windsearch demo`, compiling", first.seconds, "s", at_most=180, note=note)
        memory = max(first.peak_gigabytes, again.peak_gigabytes)
        yield Row("Its memory", memory, "GB", at_most=3, note="all of its processes together")
        forecast = _python("-m", "windsearch", "forecast", folder / "first", "--data", BUNDLED_PATH)
    imports = _python("-c", "import pandas, pyarrow, numba, pydantic, scipy.linalg")
    note = f"the demo's winner; importing the libraries alone takes {imports:.2f} s"
    yield Row("`windsearch forecast`", forecast, "s", note=note)


def _python(*arguments: object) -> float:
    command = [sys.executable, *map(str, arguments)]
    return median_seconds(lambda: subprocess.run(command, check=True, capture_output=True))

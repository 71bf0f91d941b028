"""Kernels across processes, as a pool's cold workers meet them."""

import os
import subprocess
import sys

KERNELS = """
from windsearch.core.jit import kernel

@kernel()
def inner(x):
    return x + 1

@kernel()
def outer(x):
    return 2 * inner(x)
"""
CALL = "import logging, kernels; logging.basicConfig(level=20); print(kernels.outer(20))"


def test_cold_workers_on_a_read_only_installation_compile_once_between_them(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "__pycache__").touch()  # unwritable even for root
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "user"), "HOME": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    workers = [
        subprocess.Popen([sys.executable, "-c", CALL], cwd=tmp_path, env=environment, **pipes)
        for _ in range(2)
    ]
    outputs, notices = zip(*(worker.communicate() for worker in workers), strict=True)

    assert outputs == ("42\n", "42\n")
    assert "".join(notices).count("Compiling numerical kernels on first use") == 1

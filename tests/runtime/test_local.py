import ipaddress
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import ray

from tests.runtime.work import ROOT, is_running, wait_until
from windsearch import WindsearchError, local_ray

DRIVER = """
import os, time, windsearch
with windsearch.local_ray(workers=1):
    print(os.environ["RAY_TMPDIR"], flush=True)
    time.sleep(100)
"""


def alive(processes):
    return [process for process in processes if is_running(process.pid)]


def is_loopback(address):
    ip = ipaddress.ip_address(address.ip)
    return (getattr(ip, "ipv4_mapped", None) or ip).is_loopback


def test_ray_dies_with_a_killed_driver_and_the_next_is_private_and_leaves_nothing(capfd):
    with subprocess.Popen(
        [sys.executable, "-c", DRIVER], stdout=subprocess.PIPE, text=True, cwd=ROOT
    ) as driver:
        abandoned = Path(driver.stdout.readline().strip())
        orphans = psutil.Process(driver.pid).children(recursive=True)
        names = {process.name() for process in orphans}
        driver.kill()
    assert {"raylet", "gcs_server"} <= names
    wait_until(lambda: not alive(orphans), seconds=20)

    environment = dict(os.environ)
    handler = signal.getsignal(signal.SIGTERM)
    others = set(psutil.Process().children(recursive=True))
    with local_ray(workers=1):
        with local_ray(workers=5):
            assert ray.cluster_resources()["CPU"] == 1
        assert ray.get(ray.remote(lambda: os.environ["MKL_NUM_THREADS"]).remote()) == "1"
        assert os.environ.get("MKL_NUM_THREADS") == environment.get("MKL_NUM_THREADS")
        assert signal.getsignal(signal.SIGTERM) == handler
        folder = Path(os.environ["RAY_TMPDIR"])
        started = set(psutil.Process().children(recursive=True)) - others
        sockets = [link for process in alive(started) for link in process.net_connections()]
        assert not any("dashboard.py" in " ".join(p.cmdline()) for p in alive(started))

    assert any(link.status == psutil.CONN_LISTEN for link in sockets)
    assert all(is_loopback(end) for link in sockets for end in (link.laddr, link.raddr) if end)
    assert not (alive(started) or folder.exists() or abandoned.exists() or ray.is_initialized())
    assert dict(os.environ) == environment
    assert capfd.readouterr() == ("", "")


def test_a_ray_that_cannot_be_kept_off_the_network_is_refused(monkeypatch):
    monkeypatch.delattr("ray._private.node.Node.start_api_server")
    with pytest.raises(WindsearchError, match="install the supported one"), local_ray():
        pass


def test_no_workers_is_refused():
    with pytest.raises(WindsearchError, match="at least 1"):
        local_ray(workers=0)

"""A cluster that is lost ends the work with a sentence. Each cluster here is the test's own."""

import signal
import subprocess
import sys
import threading
import time

import dask
import pytest

from ddmix import InputError
from ddmix.offline import workers

CLUSTER = """
import sys
from distributed import LocalCluster
with LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
) as cluster:
    print(cluster.scheduler_address, flush=True)
    for line in sys.stdin:
        cluster.scale(0)
"""


@pytest.fixture
def cluster():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **pipes) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.mark.parametrize("loss", ["workers", "killed", "frozen"])
def test_a_lost_cluster_gets_a_sentence(cluster, loss, monkeypatch):
    process, address = cluster
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    lose = {
        "workers": lambda: print(file=process.stdin, flush=True),
        "killed": process.kill,
        "frozen": lambda: process.send_signal(signal.SIGSTOP),
    }[loss]

    def work():
        with workers.running(address, 1, patience=2):
            assert workers.computed([dask.delayed(abs)(-1)]) == [1]
            threading.Timer(0.2, lose).start()
            workers.computed([dask.delayed(time.sleep)(0.5 + i / 1e3) for i in range(200)])

    with pytest.raises(InputError, match=f"cluster at {address} was lost"):
        work()
    assert workers.active_client() is None

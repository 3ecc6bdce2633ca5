import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw import InputError

import harness

OPTIONS = {"circuits": 4000, "shots": 5, "frame": "none"}


def stored(folder):
    """NumPy's archives carry the time of writing, so the raw results stand for them."""
    return {name: text for name, text in harness.snapshot(folder).items() if ".npz" not in name}


@pytest.fixture
def local():
    urcc_hw.simulate(urcc_hw.generate("spin3", "local", **OPTIONS))
    return stored("local")


@pytest.mark.slow
def test_any_executor_gives_the_local_bytes(local):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        urcc_hw.simulate(
            urcc_hw.generate("spin3", "pooled", scheduler=pool, **OPTIONS), scheduler=pool
        )
    assert stored("pooled") == local


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_bytes_though_a_worker_is_killed(local, urcc):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        victim, killed_at = next(iter(client.run(os.getpid).values())), []

        def kill_midway():
            deadline = time.monotonic() + 120
            while not Path("remote/circuits/0000").exists() and time.monotonic() < deadline:
                time.sleep(0.002)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(Path("remote/manifest.json").exists())

        killer = threading.Thread(target=kill_midway)
        killer.start()
        urcc_hw.generate("spin3", "remote", scheduler=cluster.scheduler_address, **OPTIONS)
        killer.join()
        assert urcc("simulate", "remote", "--scheduler", cluster.scheduler_address)[0] == 0
    assert killed_at == [False]
    assert stored("remote") == local


def test_a_wrong_scheduler_is_refused():
    with pytest.raises(InputError, match="an address or an Executor"):
        urcc_hw.generate("spin3", scheduler=4)

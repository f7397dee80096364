import os
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

import colloc
from colloc.batches import Executor, cluster
from tests.helpers import school

distributed = pytest.importorskip("distributed")


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:  # fmt: skip
        yield running


@pytest.fixture
def workers(scheduler, tmp_path):
    """Two worker processes, by their ids."""
    command = [
        sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address,
        "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard",
        "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path,
    ]  # fmt: skip
    started = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        scheduler.wait_for_workers(2, timeout=60)
        yield {process.pid: process for process in started}
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(scheduler, workers, tmp_path):
    def objective(note, problem, n):
        if n == 2 and note and not note.exists():
            note.with_suffix(".draft").write_text(str(os.getpid()))
            note.with_suffix(".draft").rename(note)
            time.sleep(60)  # until it is killed
        return 1 / (n - 4) if n == 4 else problem.solve(starts=2, seed=n).multistart

    note, found, killed = tmp_path / "busy", {}, False
    executor = Executor(cluster=scheduler.scheduler_address)
    for position, outcome in executor.run(partial(objective, note, school()), range(8), "Fits"):
        found[position] = outcome
        while not (killed or note.exists()) and len(found) > 1:
            time.sleep(0.01)
        if not killed and note.exists():
            workers[int(note.read_text())].kill()
            killed = True
    serial = dict(Executor(1).run(partial(objective, None, school()), range(8), "Fits"))
    assert killed
    assert type(found.pop(4)) is type(serial.pop(4)) is ZeroDivisionError
    assert found == serial


def test_a_cluster_without_workers_says_how_to_start_them(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_WITHOUT_WORKERS", 0.0)
    with pytest.raises(colloc.InputError, match="dask worker tcp://"):
        Executor(cluster=scheduler.scheduler_address).map(abs, [1], "Sizes")


def test_a_scheduler_that_cannot_be_reached_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(colloc.InputError, match=f"no Dask scheduler answers at {address}"):
            Executor(cluster=address).map(abs, [1], "Sizes")


def test_without_dask_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(colloc.InputError, match=r'pip install "colloc\[dask\]"'):
        Executor(cluster="tcp://127.0.0.1:8786")

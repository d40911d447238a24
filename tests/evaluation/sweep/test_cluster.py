"""Against a real scheduler and two workers, on loopback."""

import contextlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sweep_trials
from pipelines import eventually
from sweep_trials import die, gone, pids_in, square, stall_once, trials_of

from slas.common.errors import InputError, ServiceError
from slas.evaluation.sweep.cluster import Cluster
from slas.evaluation.sweep.engine import sweep

distributed = pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, and the workers by process id."""
    environment = os.environ | {"PYTHONPATH": str(Path(sweep_trials.__file__).parent)}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    contact = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *loopback, "--scheduler-file", contact]
            process = stack.enter_context(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path) for _ in range(2)]
        eventually(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, {worker.pid: worker for worker in workers}


def test_a_sweep_survives_one_worker_and_says_when_it_has_none(dask, tmp_path):
    address, workers = dask
    trials = trials_of((square, 2), (stall_once, tmp_path / "note"), (die,), *((square, n) for n in range(3, 9)))
    with ThreadPoolExecutor(1) as thread, contextlib.closing(Cluster(address, timeout=120)) as cluster:
        running = thread.submit(sweep, trials, tmp_path / "out", cluster)
        stalled, its_worker = eventually(lambda: pids_in(tmp_path / "note"))
        workers.pop(its_worker).kill()
        first, repeated, dead, *rest = running.result(timeout=120)

    assert repeated.figures == {"attempt": 2}
    assert "died" in dead.error
    assert [row.figure("square") for row in (first, *rest)] == [n**2 for n in range(2, 9)]
    eventually(lambda: all(map(gone, [stalled, *(row.figures["pid"] for row in rest)])))

    [survivor] = workers.values()
    assert survivor.poll() is None
    survivor.kill()
    with contextlib.closing(Cluster(address, timeout=0.1)) as empty, pytest.raises(ServiceError, match="no workers"):
        sweep(trials, tmp_path / "out", empty)


def test_an_address_that_is_none_is_bad_input():
    with pytest.raises(InputError, match="--scheduler nonsense://"):
        Cluster("nonsense://127.0.0.1", timeout=1)

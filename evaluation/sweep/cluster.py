"""Trials on a Dask cluster.

A Dask worker hands each trial to a process of its own, as a local sweep does. Its threads could neither run two trials
at once nor end one that hangs, and a trial that crashed would take down worker after worker as Dask retried it.
"""

import contextlib
import logging
import queue
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from slas.common.errors import InputError, ServiceError, require
from slas.common.logs import describe
from slas.evaluation.sweep.trial import Result, Trial
from slas.evaluation.sweep.workers import Crew, packed

_CONNECT_TIMEOUT = 10.0  # s
_WORKER_TIMEOUT = 60.0  # s for which a cluster may be without workers
_POLL = 2.0  # s between checks that the cluster is still there
_crews: dict[str, Crew] = {}
"""In a Dask worker: the processes of each sweep that it serves."""


class Cluster:
    def __init__(self, address: str, timeout: float) -> None:
        distributed = require("distributed", "cluster")
        # Dask logs a traceback for each lost connection, where one sentence of ours says enough.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints"
            ) from None
        self._address, self._timeout, self._sweep = address, timeout, uuid.uuid4().hex

    def results(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Result]]:
        pending: dict[Any, int] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for index, trial in enumerate(trials):
            arguments = packed(trial), self._sweep, self._timeout, Path.cwd()
            future = self._client.submit(_attempt, *arguments, pure=False)
            pending[future] = index
            future.add_done_callback(done.put)
        while pending:
            try:
                future = done.get(timeout=_POLL)
            except queue.Empty:
                self._wait_for_a_worker()
                continue
            if (result := self._fetch(future)) is None:
                future.add_done_callback(done.put)
            else:
                yield pending.pop(future), result

    def close(self) -> None:
        with contextlib.suppress(OSError), self._client as client:
            if client.status == "running":
                client.run(_dismiss, self._sweep, on_error="ignore")

    def _fetch(self, future: Any) -> Result | None:
        """None if the result was lost with its worker, and is being computed again."""
        try:
            return Result.model_validate(future.result(timeout=_POLL))
        except TimeoutError:
            return None
        except CancelledError:
            raise self._lost("scheduler") from None
        except Exception as error:
            return Result(error=f"the cluster could not make this run: {describe(error)}")

    def _wait_for_a_worker(self) -> None:
        deadline = time.monotonic() + min(self._timeout, _WORKER_TIMEOUT)
        while not self._has_workers():
            if time.monotonic() > deadline:
                raise self._lost("workers")
            time.sleep(_POLL)

    def _has_workers(self) -> bool:
        if self._client.status != "running":
            raise self._lost("scheduler")
        return bool(self._client.nthreads())

    def _lost(self, what: str) -> ServiceError:
        return ServiceError(f"the cluster at {self._address} has no {what} now. Restart it, or leave out --scheduler")


def _attempt(call: bytes, sweep: str, timeout: float, folder: Path) -> Result:
    """Where the user's folder is shared, relative paths mean what they do to the user."""
    return _crews.setdefault(sweep, Crew(timeout, folder if folder.is_dir() else None)).attempt(call)


def _dismiss(sweep: str) -> None:
    """The closed crew stays in the table, to turn away the sweep's trials that are still queued."""
    _crews.setdefault(sweep, Crew(0.0, None)).close()

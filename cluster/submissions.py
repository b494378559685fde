"""Runs that go on after their submitter has left.

A submitted run is a task, its *driver*, that gives up its worker's thread slot and sends graphs
like any client. When that worker dies, the scheduler starts the driver on another. What ``status``
shows is kept in the scheduler's process, so it can be read wherever the scheduler can be reached.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from distributed import get_client, get_worker, secede

from .errors import Cancelled, ClusterError, ClusterFailure, explained
from .progress import Progress
from .records import ENDED, Submission
from .tasks import worker_title
from .workers import PATIENCE_S, on_scheduler

TABLE = "_wordbench_runs_1"
REPORT_S = 0.5
MOST_STARTS = 20
KEPT_RUNS = 1000


def submit(client: Any, work: Callable[[Any, Progress], str], run: Submission) -> None:
    """Have the cluster call ``work(client, progress)``; what that returns is the run's message."""
    record = asdict(run)
    # Ahead of other runs' tasks, or it would wait for them all before it could send its own.
    future = client.submit(_drive, record, work, key=_key(run.id), priority=10)
    deadline = time.monotonic() + PATIENCE_S
    while not on_scheduler(client, _detach, record):
        if future.status == "error":
            future.result()
        if time.monotonic() > deadline:
            raise ClusterFailure(f"The scheduler did not take the run in {PATIENCE_S} s.")
        time.sleep(0.05)


def submissions(client: Any) -> list[Submission]:
    """List the scheduler's runs, the oldest first."""
    return [Submission.of(record) for record in on_scheduler(client, _records)]


def find(client: Any, run: str) -> Submission:
    """Find the run whose id is, or starts with, ``run``."""
    found = [other for other in submissions(client) if run and other.id.startswith(run)]
    if len(found) != 1:
        raise ClusterError(
            f"The scheduler at {client.scheduler.address} knows "
            f"{'several runs that start with' if found else 'no run'} {run!r}: "
            "`wordbench status` lists those submitted since it started."
        )
    return found[0]


def cancel(client: Any, run: str, wait_s: float) -> Submission:
    """Ask a run to stop, and give its state once it has or ``wait_s`` is over."""
    run = find(client, run).id
    on_scheduler(client, _request_stop, run)
    deadline = time.monotonic() + wait_s
    while (found := find(client, run)).state not in ENDED and time.monotonic() < deadline:
        time.sleep(REPORT_S / 2)
    return found


class _Reported(Progress):
    """Progress that a thread copies to the scheduler, learning in return whether to stop."""

    def __init__(self, client: Any, run: str, start: int) -> None:
        super().__init__()
        self._client, self._run, self._start = client, run, start
        self._notes: list[str] = []
        self._stop, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()

    def say(self, message: str) -> None:
        self._notes.append(message)

    def check(self) -> None:
        if self._stop.is_set():
            raise Cancelled

    def abandon(self) -> None:
        self._ended.set()

    def end(self, state: str, message: str) -> None:
        self._ended.set()
        self._thread.join()
        self._send(state=state, message=message, ended=time.time())

    def _repeat(self) -> None:
        while not self._ended.wait(REPORT_S):
            with suppress(ClusterFailure):
                self._send()

    def _send(self, **changes: Any) -> None:
        changes |= {"stages": self.counts(), "notes": self._notes[-10:]}
        if not on_scheduler(self._client, _update, self._run, self._start, changes):
            self._stop.set()


def _drive(record: dict[str, Any], work: Callable[[Any, Progress], str]) -> None:
    secede()  # Or a worker with one thread would wait for tasks that it has no thread for.
    client, worker = get_client(), get_worker()
    start = on_scheduler(client, _begin, record, worker_title(worker.name, worker.address))
    if start is None:
        return
    progress = _Reported(client, record["id"], start)
    try:
        message = work(client, progress)
    except Cancelled:
        progress.end("cancelled", "")
    except Exception as error:
        # A worker that is shutting down loses its connection first; the next driver carries on.
        if client.status == "running" and worker.status.name in ("running", "paused"):
            progress.end("failed", explained(error))
        else:
            progress.abandon()
    else:
        progress.end("done", message)


def _key(run: str) -> tuple[str, str]:
    return "wordbench", run


# The rest runs in the scheduler's event loop, so each function is atomic.


def _table(scheduler: Any) -> dict[str, dict[str, Any]]:
    # The scheduler's metadata would not do, because `client.restart()` clears it.
    table: dict[str, dict[str, Any]] = vars(scheduler).setdefault(TABLE, {})
    return table


def _detach(record: dict[str, Any], dask_scheduler: Any) -> bool:
    """Do as ``fire_and_forget`` does, and say whether the submitter may now leave."""
    key = _key(record["id"])
    if key not in dask_scheduler.tasks:
        return False
    table = _table(dask_scheduler)
    if table.setdefault(record["id"], record).get("state") not in ENDED:
        dask_scheduler.client_desires_keys(keys=[key], client="fire-and-forget")
    for old in [run for run in table if table[run].get("state") in ENDED][:-KEPT_RUNS]:
        del table[old]
    return True


def _begin(record: dict[str, Any], driver: str, dask_scheduler: Any) -> int | None:
    """Count this start of the driver and return its number, or None if the run has ended."""
    record = _table(dask_scheduler).setdefault(record["id"], record)
    if _settled(record, dask_scheduler, restarting=True)["state"] in ENDED:
        return None
    # Dask gives up on a task after four deaths, which a long run on short jobs sees innocently.
    dask_scheduler.tasks[_key(record["id"])].suspicious = 0
    starts: int = record.get("starts", 0) + 1
    record |= {"state": "running", "driver": driver, "starts": starts}
    return starts


def _update(run: str, start: int, changes: dict[str, Any], dask_scheduler: Any) -> bool:
    """Whether the driver should go on. One that was given up for dead is not listened to."""
    record = _table(dask_scheduler)[run]
    if record["starts"] != start or record["state"] in ENDED:
        return False
    record |= changes
    return bool(record["state"] == "running")


def _request_stop(run: str, dask_scheduler: Any) -> None:
    record = _table(dask_scheduler)[run]
    if record.get("state") not in ENDED:
        record["state"] = "cancelling" if record.get("state") == "running" else "cancelled"
        if record["state"] == "cancelled":
            record["ended"] = time.time()


def _records(dask_scheduler: Any) -> list[dict[str, Any]]:
    return [_settled(record, dask_scheduler) for record in _table(dask_scheduler).values()]


def _settled(record: dict[str, Any], scheduler: Any, restarting: bool = False) -> dict[str, Any]:
    """Complete the record with what a dead driver could not write in it."""
    if record.setdefault("state", "waiting") in ENDED:
        return record
    task = scheduler.tasks.get(_key(record["id"]))
    state = task.state if task else "forgotten"
    driven = state == "processing" and not restarting
    if record["state"] == "cancelling" and not driven:
        record |= {"state": "cancelled", "ended": time.time()}
    elif state == "forgotten":
        message = (
            "The cluster was restarted, or the workers that drove the run kept dying; their logs "
            "say more. Submit it again to do the rest."
        )
        record |= {"state": "failed", "message": message, "ended": time.time()}
    elif state in ("erred", "memory") or (restarting and record.get("starts", 0) >= MOST_STARTS):
        message = (
            "The workers that drove it kept dying, perhaps for lack of memory; their logs say "
            "more. Submit it again to do the rest."
        )
        record |= {"state": "failed", "message": message, "ended": time.time()}
    elif not driven:
        record["state"] = "waiting"
    return record

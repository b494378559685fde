"""Running a graph on Dask workers, and asking things of them, without ever waiting for ever."""

import asyncio
import concurrent.futures
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from dask.utils import key_split
from distributed import KilledWorker

from .errors import ClusterError, ClusterFailure, WorkersDied
from .executors import Graph
from .health import Watch
from .messages import send
from .progress import Progress
from .tasks import TOPIC_PREFIX, worker_title

POLL_S = 0.5
FAREWELL_S = 5
# A scheduler that is taking in someone's large graph answers nothing for a while.
PATIENCE_S = 300
RESUME = "Finished work is in the store, so the same command does only the rest."


def ask(
    client: Any, method: Callable[..., Any], /, *arguments: Any, patience_s: float = PATIENCE_S
) -> Any:
    """Call a coroutine function that talks to the scheduler, and wait for its result."""
    pending = _start(client, method, *arguments)
    if not concurrent.futures.wait([pending], patience_s).done:
        pending.cancel()
        raise ClusterFailure(f"The cluster gave no answer for {patience_s:g} s. {RESUME}")
    return _result(pending)


def _result(pending: concurrent.futures.Future[Any]) -> Any:
    try:
        return pending.result()
    except OSError as error:
        raise _scheduler_lost() from error


def on_scheduler(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call ``function`` in the scheduler's process, which passes itself as ``dask_scheduler``."""
    return ask(client, lambda: client.run_on_scheduler(function, *arguments))


@dataclass(frozen=True)
class Workers:
    client: Any
    progress: Progress
    wait_s: float
    """How long a cluster may be without workers."""
    advice: str = "Start one with `dask worker ADDRESS`"
    """What to do about a cluster without workers."""
    shares_machine: bool = False
    _shown: list[Any] = field(default_factory=list)

    def compute(self, graph: Graph) -> list[Any]:
        self.progress.check()
        self.progress.plan(graph.stages)
        futures: list[Any] = []
        self._require_connection()
        # A task's event travels ahead of its result on the same streams, so none comes late.
        self.client.subscribe_topic(graph.topic, lambda event: self.progress.finish(*event[1]))
        try:
            futures = send(self.client, graph)
            values = self._gather(futures)
            if all(value is None for value in values):
                # Holding them costs nothing, and keeps the finished stage on the dashboard.
                self._shown.extend(futures)
                futures = []
            return values
        finally:
            for future in futures:
                future.release()
            if self.client.status == "running":
                with suppress(ClusterFailure):
                    forget = partial(self.client.run_on_scheduler, _forget_topics, graph.topic)
                    ask(self.client, forget, patience_s=FAREWELL_S)

    def size(self) -> int:
        return self._count()

    def wait_for_one(self) -> None:
        deadline = time.monotonic() + self.wait_s
        if not self._count():
            self.progress.say(f"Waiting up to {self.wait_s:g} s for a worker...")
        while not self._count():
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The scheduler at {self.client.scheduler.address} had no workers for "
                    f"{self.wait_s:g} s. {self.advice}, or allow longer with --wait."
                )
            time.sleep(POLL_S)

    def problems(self, find: Callable[[], str], scheduler: bool = False) -> dict[str, str]:
        """Call ``find`` on each worker, or on the scheduler, and give what it said by name."""
        arguments = (_caller(), pickle.dumps(find))
        if scheduler:
            found = {
                f"scheduler at {self.client.scheduler.address}": on_scheduler(
                    self.client, *arguments
                )
            }
        else:
            known = ask(self.client, lambda: self.client.scheduler.identity(n_workers=-1))[
                "workers"
            ]
            answers = self._on_each(*arguments)
            found = {
                worker_title(known.get(address, {}).get("name", address), address): answer
                for address, answer in answers.items()
            }
        return {name: problem for name, problem in sorted(found.items()) if problem}

    def on_any(self, test: Callable[[], bool]) -> bool:
        """Whether ``test`` holds on some worker."""
        return any(self._on_each(test).values())

    def close(self, farewell: Callable[[], None]) -> None:
        """Let go of the run, and call ``farewell`` on the workers that are quick to answer."""
        for future in self._shown:
            future.release()
        if self.client.status == "running":
            with suppress(ClusterFailure):
                ask(
                    self.client,
                    lambda: self.client.run(farewell, on_error="ignore"),
                    patience_s=FAREWELL_S,
                )

    @contextmanager
    def performance_report(self, write: Callable[[bytes], None]) -> Iterator[None]:
        """Dask's report of what happens inside, as one page that needs no network."""
        start, count = on_scheduler(self.client, _report_start)
        ask(self.client, lambda: self.client.get_task_stream(start=0, stop=0))  # Starts recording.
        yield
        report = self.client.scheduler.performance_report
        page = ask(self.client, lambda: report(start=start, last_count=count, mode="inline"))
        write(page.encode())

    def _on_each(self, *call: Any) -> dict[str, Any]:
        """Call a function on every worker that answers, and give its values by address."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            dropped = self._watch.dropped
            # A worker that has just died cannot answer, and takes no tasks either.
            pending = _start(self.client, lambda: self.client.run(*call, on_error="ignore"))
            while dropped == self._watch.dropped:
                if concurrent.futures.wait([pending], POLL_S).done:
                    return dict(_result(pending))
                if time.monotonic() > deadline:
                    pending.cancel()
                    raise ClusterFailure(f"A worker gave no answer for {PATIENCE_S} s. {RESUME}")
                self.progress.check()
                self._count()
            # That request still waits for the worker that was dropped.
            pending.cancel()
            self.wait_for_one()

    def _gather(self, futures: list[Any]) -> list[Any]:
        pending = _start(self.client, lambda: self.client.gather(futures, asynchronous=True))
        staffed = time.monotonic()
        try:
            while not concurrent.futures.wait([pending], POLL_S).done:
                self.progress.check()
                if self._count():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self.wait_s:
                    raise ClusterFailure(
                        f"Every worker is gone, and none came in {self.wait_s:g} s. {RESUME}"
                    )
            return list(pending.result())
        except KilledWorker as error:
            worker = worker_title(error.last_worker.name, error.last_worker.address)
            stage = key_split(error.task).rpartition(" ")[2]
            raise WorkersDied(
                f"Workers keep dying in the stage {stage}, last of all the {worker}. The usual "
                f"cause is too little memory: give each worker more, or lower --chunk-size. "
                f"{RESUME}"
            ) from error
        except concurrent.futures.CancelledError as error:
            raise _scheduler_lost() from error

    def _count(self) -> int:
        self._require_connection()
        return self._watch.count_workers()

    @cached_property
    def _watch(self) -> Watch:
        return Watch(partial(on_scheduler, self.client), self.progress)

    def _require_connection(self) -> None:
        if self.client.status != "running":
            raise _scheduler_lost()


def _scheduler_lost() -> ClusterFailure:
    return ClusterFailure(f"The connection to the scheduler was lost. {RESUME}")


def _start(
    client: Any, method: Callable[..., Any], *arguments: Any
) -> concurrent.futures.Future[Any]:
    async def call() -> Any:
        return await method(*arguments)

    return asyncio.run_coroutine_threadsafe(call(), client.loop.asyncio_loop)


def _caller() -> Callable[[bytes], Any]:
    """A local function travels by value, so it runs even where wordbench is not installed."""

    async def call(pickled: bytes) -> str:
        import asyncio
        import pickle

        def work() -> str:
            try:
                find = pickle.loads(pickled)
            except Exception as error:
                return (
                    f"has no wordbench, or another version ({type(error).__name__}: {error}). "
                    "Install the same one there and restart it."
                )
            return str(find())

        # Imports are slow, and the event loop has heartbeats to send.
        return await asyncio.to_thread(work)

    return call


def _forget_topics(finished: str, dask_scheduler: Any) -> None:
    """Remove a graph's topic, and those of clients that have gone. Dask never removes one."""
    topics = getattr(getattr(dask_scheduler, "_broker", None), "_topics", {})
    for name in [name for name in topics if name.startswith(TOPIC_PREFIX)]:
        if name == finished or topics[name].subscribers.isdisjoint(dask_scheduler.clients):
            del topics[name]


def _report_start(dask_scheduler: Any) -> tuple[float, int]:
    return time.time(), dask_scheduler.monitor.count

"""Running a graph on this process's threads, or on Dask workers."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from .errors import ClusterError
from .progress import Progress
from .tasks import LISTENERS, forget_thread_limits

LOOPBACK = "127.0.0.1"
CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Graph:
    """Dask tasks, each a call of ``run_task`` with this graph's ``topic``."""

    tasks: Mapping[Any, Any]
    outputs: Sequence[Any]
    topic: str
    stages: Mapping[str, int]
    """How many tasks each stage has, in the order of the stages."""


class Executor(Protocol):
    def compute(self, graph: Graph) -> list[Any]:
        """The values of the graph's outputs."""


@dataclass(frozen=True)
class Threads:
    count: int
    progress: Progress

    def compute(self, graph: Graph) -> list[Any]:
        from dask.threaded import get

        self.progress.plan(graph.stages)
        LISTENERS[graph.topic] = self.progress
        try:
            # Leaving the pool waits for running tasks, so none writes after a failure is reported.
            with threadpool_limits(1), ThreadPoolExecutor(self.count) as pool:
                return list(get(graph.tasks, list(graph.outputs), pool=pool))
        finally:
            del LISTENERS[graph.topic]
            forget_thread_limits()


@dataclass(frozen=True)
class Workers:
    client: Any
    progress: Progress

    def compute(self, graph: Graph) -> list[Any]:
        self.progress.plan(graph.stages)
        self.client.subscribe_topic(graph.topic, lambda event: self.progress.finish(*event[1]))
        try:
            return list(self.client.get(dict(graph.tasks), list(graph.outputs)))
        finally:
            self.client.unsubscribe_topic(graph.topic)


@contextmanager
def open_executor(
    progress: Progress,
    *,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Iterator[Executor]:
    """Use the one place that is named, or else a thread for each usable core."""
    if client is None and workers is None and scheduler is None:
        from dask.system import CPU_COUNT

        yield Threads(threads or CPU_COUNT, progress)
        return
    with ExitStack() as stack:
        if client is None:
            address = scheduler or stack.enter_context(_local_cluster(workers or 1))
            client = stack.enter_context(_connect(address))
            progress.say(f"Dashboard: {client.dashboard_link}")
        yield Workers(client, progress)


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Port 8787 is already in use")
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:8787",
            worker_dashboard_address=f"{LOOPBACK}:0",
            silence_logs=logging.CRITICAL,
        )


def _connect(address: Any) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answered at {address} ({error}): check the address, and that "
            "`dask scheduler` is running there."
        ) from None

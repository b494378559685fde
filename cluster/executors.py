"""Graphs, the places where they can run, and running one on this process's threads.

Nothing here imports ``distributed``, which takes longer to load than a cached run takes.
"""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from .progress import Progress
from .tasks import LISTENERS, forget_thread_limits

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Destination:
    """Where to find workers. At most one of the first four is given."""

    workers: int | None = None
    scheduler: str | None = None
    queue: Mapping[str, Any] = field(default_factory=dict)
    client: Any = None
    wait_s: float | None = None
    """For the scheduler to answer, and for a cluster to have a worker."""


@dataclass(frozen=True)
class Graph:
    """Dask tasks, each a call of ``run_task`` with this graph's ``topic``."""

    tasks: Mapping[Any, Any]
    outputs: Sequence[Any]
    topic: str
    stages: Mapping[str, int]
    """How many tasks each stage has, in the order of the stages."""
    pieces: Sequence[Sequence[Any]] = ()
    """If every task is an output that needs no other: their keys, in groups to send at a time."""

    def in_pieces(self) -> Iterator[tuple[Mapping[Any, Any], Sequence[Any]]]:
        """Tasks and their outputs, in messages as small as the graph allows."""
        if not self.pieces:
            yield self.tasks, list(dict.fromkeys(self.outputs))
        for keys in self.pieces:
            yield {key: self.tasks[key] for key in keys}, keys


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

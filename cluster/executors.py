"""Graphs, the places where they can run, and running one on this process's threads.

Nothing here imports ``distributed``, which takes longer to load than a cached run takes.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from threadpoolctl import threadpool_limits

from .progress import Progress
from .tasks import LISTENERS, forget_thread_limits, run_task

LOOPBACK = "127.0.0.1"

TaskKey: TypeAlias = tuple[str, int]


@dataclass(frozen=True)
class Destination:
    """Where to find workers. At most one of the first four is given."""

    workers: int | None = None
    scheduler: str | None = None
    queue: Mapping[str, Any] = field(default_factory=dict)
    client: Any = None
    wait_s: float | None = None
    """For the scheduler to answer, and for a cluster to have a worker."""
    profiled: bool = False
    """Whether local workers run Dask's profiler, which a performance report draws on."""


@dataclass(frozen=True, slots=True)
class Work:
    """One task. ``call`` is given the list of the values of the tasks that it needs."""

    stage: str
    call: Callable[[list[Any]], Any]
    needs: Sequence[TaskKey] = ()


@dataclass(frozen=True)
class Graph:
    """Tasks that report their progress under one ``topic``."""

    tasks: Mapping[TaskKey, Work]
    """Each comes after those that it needs."""
    outputs: Sequence[TaskKey]
    topic: str
    stages: Mapping[str, int]
    """How many tasks each stage has, in the order of the stages."""

    def dask_task(self, key: TaskKey, call: Callable[[list[Any]], Any]) -> Any:
        """Make the Dask task that runs ``call`` as the work of ``key``."""
        from dask.task_spec import List, Task, TaskRef

        work = self.tasks[key]
        needed = List(*map(TaskRef, work.needs))
        return Task(key, run_task, self.topic, work.stage, _Opaque(key, call), needed)


@dataclass(frozen=True)
class _Opaque:
    key: TaskKey
    call: Callable[[list[Any]], Any]

    def __dask_tokenize__(self) -> TaskKey:
        """Dask would otherwise hash every argument, which takes longer than planning."""
        return self.key

    def __call__(self, needed: list[Any]) -> Any:
        return self.call(needed)


class Executor(Protocol):
    def compute(self, graph: Graph) -> list[Any]:
        """Run the graph, and return the values of its outputs."""

    def size(self) -> int:
        """Count the threads or workers that there are at this moment."""


@dataclass(frozen=True)
class Threads:
    count: int
    progress: Progress

    def size(self) -> int:
        return self.count

    def compute(self, graph: Graph) -> list[Any]:
        from dask.threaded import get

        self.progress.plan(graph.stages)
        tasks = {key: graph.dask_task(key, work.call) for key, work in graph.tasks.items()}
        LISTENERS[graph.topic] = self.progress
        try:
            # Leaving the pool waits for running tasks, so none writes after a failure is reported.
            with threadpool_limits(1), ThreadPoolExecutor(self.count) as pool:
                return list(get(tasks, list(graph.outputs), pool=pool))
        finally:
            del LISTENERS[graph.topic]
            forget_thread_limits()

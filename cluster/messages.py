"""Sending a graph to a scheduler in several small messages.

A scheduler answers nobody while it takes in a message, and Dask warns of any over 10 MB.
"""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .executors import Graph, TaskKey

MESSAGE_BYTES = 4 << 20
# Roughly what a task and each of its dependencies add to a message, besides the task's own work.
_TASK_BYTES, _NEED_BYTES = 400, 40


@dataclass(frozen=True)
class Sealed:
    """A task's work as bytes. The scheduler passes them on, and only the worker unpacks them."""

    pickled: bytes

    def __call__(self, needed: list[Any]) -> Any:
        return pickle.loads(self.pickled)(needed)


def send(client: Any, graph: Graph) -> list[Any]:
    """Send a graph, and return the futures of its outputs. Work begins with the first message."""
    last_use = {need: at for at, work in enumerate(graph.tasks.values()) for need in work.needs}
    last_use |= dict.fromkeys(graph.outputs, len(graph.tasks))
    # A future keeps its task on the scheduler until the tasks that need it have arrived.
    futures: dict[TaskKey, Any] = {}
    sent = 0
    try:
        for tasks in pieces(graph):
            sent += len(tasks)
            awaited = [key for key in tasks if last_use[key] >= sent]
            futures |= zip(awaited, client.get(tasks, awaited, sync=False), strict=True)
            for key in [key for key in futures if last_use[key] < sent]:
                futures.pop(key).release()
    except BaseException:
        for future in futures.values():
            future.release()
        raise
    return [futures[key] for key in graph.outputs]


def pieces(graph: Graph) -> Iterator[dict[TaskKey, Any]]:
    """Yield the graph's Dask tasks in order, in groups of about ``MESSAGE_BYTES``."""
    from distributed.protocol.pickle import dumps

    tasks: dict[TaskKey, Any] = {}
    size = 0
    for key, work in graph.tasks.items():
        sealed = Sealed(dumps(work.call))
        own = len(sealed.pickled) + _TASK_BYTES + _NEED_BYTES * len(work.needs)
        if tasks and size + own > MESSAGE_BYTES:
            yield tasks
            tasks, size = {}, 0
        tasks[key] = graph.dask_task(key, sealed)
        size += own
    if tasks:
        yield tasks

"""Opening the store and the place to compute that an execution's options name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..cluster.executors import open_executor
from ..cluster.progress import Progress
from ..stages.errors import InputError
from ..storage.store import Store
from .experiment import Execution
from .graphs.jobs import Runner
from .graphs.workspace import Workspace


@contextmanager
def open_runner(execution: Execution, progress: Progress, client: Any = None) -> Iterator[Runner]:
    """The store, and the threads or workers that the options name."""
    place = {name: getattr(execution, name) for name in ("threads", "workers", "scheduler")}
    if client is not None and any(place.values()):
        raise InputError("client says where to run, so leave out threads, workers and scheduler.")
    workspace = Workspace(Store.open(execution.store))
    try:
        with open_executor(progress, client=client, **place) as executor:
            yield Runner(workspace, executor, progress)
    finally:
        progress.close()
        workspace.forget()

"""The wrapper that times every task and keeps it to one core, wherever it runs."""

import sys
import time
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from .progress import Progress

TOPIC_PREFIX = "wordbench-"
LISTENERS: dict[str, Progress] = {}
"""The graphs that this process runs on its own threads, by topic."""

_modules_seen = 0


def run_task(topic: str, stage: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call ``function`` on one core, and report its time to whoever follows ``topic``."""
    _limit_native_threads()
    started = time.perf_counter()
    value = function(*arguments)
    seconds = time.perf_counter() - started
    if topic in LISTENERS:
        LISTENERS[topic].finish(stage, seconds)
    elif (worker := this_worker()) is not None:
        worker.log_event(topic, [stage, seconds])
    return value


def worker_title(name: object, address: str) -> str:
    """Name a worker as messages do."""
    return f"worker at {address}" if name == address else f"worker {name} at {address}"


def this_worker() -> Any:
    """Return the Dask worker whose task is calling, or None outside a worker."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        return get_worker()
    except ValueError:
        return None


def forget_thread_limits() -> None:
    """Note that the limits were lifted, so that the next task sets them again."""
    global _modules_seen
    _modules_seen = 0


def _limit_native_threads() -> None:
    """Threaded BLAS would fight Dask for the cores, and round differently by thread count."""
    global _modules_seen
    # Looking for native libraries is slow, and only an import can bring a new one.
    loaded = len(sys.modules)
    if _modules_seen != loaded:
        threadpool_limits(1)
        _modules_seen = loaded

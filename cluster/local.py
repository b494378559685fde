"""Workers on this machine, started quickly.

A fresh worker spends seconds on imports. On Linux one server process does them once, while the
client is still loading Dask, and the workers are forked from it.
"""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

from .executors import LOOPBACK

# Elsewhere it is not safe to fork once the system's numerical libraries are loaded.
_FORKS = sys.platform == "linux"


def start_importing(modules: Sequence[str]) -> None:
    """Begin to load, in the background, the modules that local workers will need."""
    if _FORKS:
        from multiprocessing import forkserver

        # Dask imports pandas on every worker, if it is installed, to report its version.
        multiprocessing.set_forkserver_preload(["distributed", "pandas", *modules])
        with _shielded_from_ctrl_c():
            forkserver.ensure_running()


@contextmanager
def local_cluster(workers: int, profiled: bool) -> Iterator[Any]:
    """Run a scheduler with a dashboard, and workers of one thread each, all on loopback."""
    import dask.config
    from distributed import LocalCluster, Nanny

    class PlainNanny(Nanny):
        """Its worker has no dashboard of its own, which would take a second to load."""

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"dashboard": False})

    # Dask's profiler interrupts every task a hundred times a second.
    settings: dict[str, Any] = {} if profiled else {"distributed.worker.profile.enabled": False}
    if _FORKS:
        settings["distributed.worker.multiprocessing-method"] = "forkserver"
    with dask.config.set(settings), ExitStack() as stack:
        with _shielded_from_ctrl_c():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:8787",
                worker_dashboard_address=f"{LOOPBACK}:0",
                worker_class=PlainNanny,
                # The server may date from an earlier run, and have that run's environment.
                env=dict(os.environ),
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield cluster


@contextmanager
def _shielded_from_ctrl_c() -> Iterator[None]:
    """Keep Ctrl-C from processes started inside, so that this one can stop them quietly."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)

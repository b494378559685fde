"""Clients of local workers, of a running scheduler, or of a batch queue."""

import logging
import os
import ssl
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask.config
from distributed import Client

from .errors import ClusterError
from .executors import Destination
from .local import local_cluster
from .progress import Progress
from .queues import open_queue
from .workers import Workers

CONNECT_WAIT_S = 10
WORKER_WAIT_S = 30
QUEUE_WAIT_S = 3600


@contextmanager
def open_workers(place: Destination, progress: Progress) -> Iterator[Workers]:
    """Reach the workers that ``place`` names, and wait for one. What this starts, it stops."""
    wait_s = place.wait_s or (QUEUE_WAIT_S if place.queue else WORKER_WAIT_S)
    with ExitStack() as stack:
        if place.client is not None:
            if not isinstance(place.client, Client) or place.client.asynchronous:
                raise ClusterError(
                    f"client cannot be {place.client!r}: give a distributed.Client that is not "
                    "asynchronous, such as cluster.get_client()."
                )
            workers = Workers(place.client, progress, wait_s)
        elif place.scheduler:
            workers = Workers(
                stack.enter_context(connect(place.scheduler, place.wait_s)), progress, wait_s
            )
        elif place.queue:
            stack.enter_context(_quiet())
            cluster, advice = stack.enter_context(open_queue(place.queue, progress))
            workers = Workers(stack.enter_context(_client(cluster)), progress, wait_s, advice)
        else:
            stack.enter_context(_quiet())
            cluster = stack.enter_context(local_cluster(place.workers or 1, place.profiled))
            client = stack.enter_context(_client(cluster))
            advice = "Try --threads"
            workers = Workers(client, progress, wait_s, advice, shares_machine=True)
        if place.client is None and workers.client.dashboard_link:
            progress.say(f"Dashboard: {workers.client.dashboard_link}")
        workers.wait_for_one()
        yield workers


def scheduler_address(given: str | None) -> str:
    """Return the address that was given, or else the one in Dask's own settings."""
    if address := given or dask.config.get("scheduler-address", None):
        return str(address)
    raise ClusterError(
        "Name the scheduler: give --scheduler ADDRESS, or set DASK_SCHEDULER_ADDRESS."
    )


@contextmanager
def connect(scheduler: str, wait_s: float | None = None) -> Iterator[Any]:
    """Connect to the scheduler at an address or in a file. TLS follows Dask's settings."""
    wait_s = wait_s or CONNECT_WAIT_S
    in_file = "://" not in scheduler and (scheduler.endswith(".json") or os.path.isfile(scheduler))
    if in_file and not os.path.isfile(scheduler):
        raise ClusterError(f"The scheduler file {scheduler} does not exist: check the path.")
    with _quiet():
        # Made in two steps, because one that fails to start must be closed or it hangs at exit.
        client = Client.__new__(Client)
        try:
            # An address in Dask's settings would otherwise win over the file.
            with dask.config.set({"scheduler-address": None}):
                where = {"scheduler_file" if in_file else "address": scheduler}
                Client.__init__(client, **where, timeout=wait_s, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            with suppress(Exception):
                client.close()
            raise ClusterError(_unreachable(scheduler, wait_s, error)) from None
        with client:
            yield client


def _unreachable(scheduler: str, wait_s: float, error: Exception) -> str:
    cause = error.__cause__ or error
    if isinstance(cause, ssl.SSLError | FileNotFoundError | RuntimeError | TypeError):
        return (
            f"No secure connection could be made to {scheduler}: check that it starts with tls://, "
            "and the ca-file, client.cert and client.key under distributed.comm.tls in Dask's "
            f"settings. Dask says: {str(cause).partition(' (')[0]}"
        )
    if isinstance(error, ValueError):
        return f"{scheduler} is not a scheduler's address ({error}): write tcp://HOST:PORT."
    return (
        f"No Dask scheduler answered at {scheduler} in {wait_s:g} s: check the address, that "
        "`dask scheduler` is running there, and that both sides use tcp:// or both tls://."
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs every fault with a traceback; those that matter reach the user as errors."""
    names = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
    loggers = [logging.getLogger(name) for name in (*names, "bokeh")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _client(cluster: Any) -> Any:
    return Client(cluster, set_as_default=False)

"""Making many small requests of a filesystem, several at a time where each has to wait."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

AT_ONCE = 32
_BLOCK = 256
_TRIAL = 4
_WAIT_S = 1e-4

Item = TypeVar("Item")
Value = TypeVar("Value")


def map_requests(request: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """Yield ``request(item)`` for each item, in order.

    On S3 or NFS a request spends its time waiting, and threads overlap those waits. On a local disk
    it does not, and threads would only compete for Python's lock. The first few requests of each
    block of items therefore run alone, and show which case holds.
    """
    rest = iter(items)
    with ThreadPoolExecutor(AT_ONCE) as pool:
        while block := list(islice(rest, _BLOCK)):
            started_s = _waited_s()
            values = [request(item) for item in block[:_TRIAL]]
            if _waited_s() - started_s < _TRIAL * _WAIT_S:
                values += map(request, block[_TRIAL:])
            else:
                pending = [pool.submit(copy_context().run, request, i) for i in block[_TRIAL:]]
                try:
                    values += [future.result() for future in pending]
                finally:
                    for future in pending:
                        future.cancel()
            yield from values


def _waited_s() -> float:
    """A clock that runs only while this thread is not computing."""
    return time.perf_counter() - time.thread_time()

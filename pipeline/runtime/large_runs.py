"""Settings of the client's process that a run with many clips needs."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ...storage import locations

OBJECTS_A_COLLECTION = 50_000

_lock = threading.Lock()
_earlier: list[tuple[int, int, int]] = []
"""The collector's thresholds as each run under way found them. Runs can overlap in one process."""


@contextmanager
def ready_for_many_clips() -> Iterator[None]:
    """List each remote folder only once, and collect garbage less often, until the block ends.

    A corpus's clips live to the end of a run, and by default Python would keep walking them.
    """
    with _lock:
        _earlier.append(found := gc.get_threshold())
        if 0 < found[0] < OBJECTS_A_COLLECTION:
            gc.set_threshold(OBJECTS_A_COLLECTION)
    try:
        with locations.listing_once():
            yield
    finally:
        with _lock:
            found = _earlier.pop()
            if not _earlier:
                gc.set_threshold(*found)

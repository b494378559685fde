"""Faults that strike a process at a chosen stage, so that no test depends on timing.

A worker loads this with ``--preload``; ``python traps.py ARGS`` is ``wordbench ARGS`` with it.
Files in the folder ``TRAPS`` set the traps:

``hold-STAGE``   tasks of the stage wait until the file is gone, and leave ``held-STAGE-PID``
``kill-STAGE``   the first process to meet it is killed, with its entry half written if it has one
``crash-STAGE``  every process that meets it is killed
"""

import functools
import inspect
import os
import signal
import threading
import time
from pathlib import Path

from wordbench.cluster import tasks
from wordbench.storage import locations

TRAPS = Path(os.environ["TRAPS"])
# Dask runs a preloaded file twice.
run_task, create_bytes = map(inspect.unwrap, (tasks.run_task, locations.create_bytes))
this_task = threading.local()


def die():
    os.kill(os.getpid(), signal.SIGKILL)


@functools.wraps(run_task)
def trapped_task(topic, stage, *call):
    if (TRAPS / f"crash-{stage}").exists():
        die()
    if (TRAPS / f"hold-{stage}").exists():
        (TRAPS / f"held-{stage}-{os.getpid()}").touch()
        deadline = time.monotonic() + 600
        while (TRAPS / f"hold-{stage}").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
    try:
        (TRAPS / f"kill-{stage}").rename(TRAPS / f"killed-{stage}")
        this_task.doomed = True
    except FileNotFoundError:
        this_task.doomed = False
    value = run_task(topic, stage, *call)
    if this_task.doomed:
        die()
    return value


@functools.wraps(create_bytes)
def trapped_write(location, data):
    if getattr(this_task, "doomed", False) and b'"checksum"' in data:
        die()
    return create_bytes(location, data)


tasks.run_task, locations.create_bytes = trapped_task, trapped_write

if __name__ == "__main__":
    from wordbench.pipeline.cli import main

    # A test run in the background of a shell inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()

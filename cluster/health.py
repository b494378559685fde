"""Noticing workers that have stopped answering, and carrying on without them.

Dask itself waits five minutes for such a worker, and goes on giving it tasks meanwhile.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .progress import Progress
from .tasks import worker_title

SILENT_S = 6.0
"""A worker that sends no heartbeat for this long is named, and dropped if it has no tasks."""
BUSY_SILENT_S = 20.0
"""A worker with tasks gets longer, because a task that holds Python's lock stops heartbeats too."""
# After a stall of the scheduler's own, every worker seems silent until its next heartbeat.
CONFIRM_S = 2.0


@dataclass
class Watch:
    """Follows the heartbeats of a scheduler's workers."""

    on_scheduler: Callable[..., Any]
    """Calls a function, with any further arguments, in the scheduler's process."""
    progress: Progress
    dropped: int = 0
    _busy_silent_s: float = BUSY_SILENT_S
    _noticed: dict[str, float] = field(default_factory=dict)
    _named: set[str] = field(default_factory=set)

    def count_workers(self) -> int:
        """Deal with any worker that has gone silent, and return the number that are left."""
        count, silent = self.on_scheduler(_census(), SILENT_S)
        now, others_answer = time.monotonic(), count > len(silent)
        self._noticed = {address: self._noticed.get(address, now) for address in silent}
        self._named &= set(silent)
        patience_s = self._busy_silent_s
        for address, (name, silent_s, busy) in silent.items():
            if now - self._noticed[address] < CONFIRM_S:
                continue
            said = (
                f"Warning: the {worker_title(name, address)} has not answered for {silent_s:.0f} s"
            )
            if not busy or (others_answer and silent_s > patience_s):
                self.on_scheduler(_dismissal(), address)
                self.progress.say(f"{said}, so the run carries on without it.")
                self.dropped += 1
                count -= 1
                if busy:
                    # If a long task was the cause, it has to get through on some worker.
                    self._busy_silent_s = 2 * patience_s
            elif address not in self._named:
                self._named.add(address)
                self.progress.say(f"{said}. It may be frozen, or busy with one long call.")
        return int(count)


# These two make local functions, which travel by value: the watch begins before anyone knows
# whether the scheduler has the same wordbench.


def _census() -> Callable[..., Any]:
    def census(silent_s: float, dask_scheduler: Any) -> tuple[int, dict[str, Any]]:
        import time

        from distributed.scheduler import heartbeat_interval

        workers, now = dask_scheduler.workers, time.time()
        silent_s = max(silent_s, 4 * heartbeat_interval(len(workers)))
        return len(workers), {
            address: (worker.name, now - worker.last_seen, bool(worker.processing))
            for address, worker in workers.items()
            if now - worker.last_seen > silent_s
        }

    return census


def _dismissal() -> Callable[..., Any]:
    async def dismiss(address: str, dask_scheduler: Any) -> None:
        from contextlib import suppress

        nanny = getattr(dask_scheduler.workers.get(address), "nanny", None)
        await dask_scheduler.remove_worker(address, stimulus_id=f"wordbench-silent-{address}")

        async def restart() -> None:
            with suppress(Exception):
                await dask_scheduler.rpc(nanny).restart(reason="wordbench-silent")

        # The nanny may be frozen too, so nothing waits for it.
        if nanny:
            dask_scheduler.loop.add_callback(restart)

    return dismiss

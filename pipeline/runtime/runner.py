"""Computing jobs on threads or workers, and repairing the store on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...cluster.errors import WorkersDied
from ...cluster.executors import Executor
from ...cluster.progress import Progress
from ...storage.store import DamagedEntry
from ...storage.usage import Lease
from .bundling import build_graph
from .jobs import Job, missing_jobs
from .workspace import Workspace

REPAIRS = 3


@dataclass
class Runner:
    """Computes jobs, repairing the store as it goes."""

    workspace: Workspace
    executor: Executor
    progress: Progress
    lease: Lease | None = None
    check_files: Callable[[Sequence[str]], None] | None = None
    """Raises unless every worker can read the files."""
    on_any_worker: Callable[[Callable[[], bool]], bool] | None = None
    """Whether a test holds on some worker. It is given when workers may be on other machines."""

    def compute(self, jobs: Sequence[Job]) -> list[Any]:
        """Return the jobs' values. A stored job gives None, since its output is in the store."""
        store = self.workspace.store
        is_done, repairs, left_at_deaths = store.has, 0, None
        missing = self._missing(jobs, is_done)
        while True:
            try:
                return self._run(jobs, missing)
            except DamagedEntry as damage:
                repairs += 1
                if repairs > REPAIRS:
                    raise DamagedEntry(
                        f"{damage}, even after {REPAIRS} repairs: check the disk, or give --store "
                        "another place."
                    ) from damage
                self.progress.say(f"{damage}: checking the store and computing it again.")
                # Damage seldom comes alone, so from here on every entry is checked in full.
                is_done = store.is_intact
                self.workspace = replace(self.workspace, repairs=self.workspace.repairs + 1)
                self.workspace.restore()
                missing = self._missing(jobs, is_done)
            except WorkersDied:
                # Dask also blames tasks that only queued on dying workers, so go on while it helps.
                missing = self._missing(jobs, is_done)
                if left_at_deaths is not None and len(missing) >= left_at_deaths:
                    raise
                left_at_deaths = len(missing)
                self.progress.say("Several workers have died: sending the rest of the work again.")

    def _missing(self, jobs: Sequence[Job], is_done: Callable[[str], bool]) -> list[Job]:
        used = self.workspace.provided()

        def done(keys: list[str]) -> list[str]:
            used.extend(keys)
            return self.workspace.store.select(keys, is_done)

        missing = missing_jobs(jobs, done)
        if self.lease is not None:
            self.lease.add(used)
        return missing

    def _run(self, jobs: Sequence[Job], missing: Sequence[Job]) -> list[Any]:
        if not missing:
            return [None] * len(jobs)
        if self.check_files is not None and (reading := [job for job in missing if job.files]):
            # A sample finds a missing mount before any work; each task checks its own files.
            sample = reading[:: 1 + len(reading) // 16] + reading[-1:]
            self.check_files([job.files[0] for job in sample])
        planned = build_graph(jobs, missing, self.workspace, self.executor.size())
        return planned.values(self.executor.compute(planned.graph))

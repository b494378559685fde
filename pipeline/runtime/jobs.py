"""Jobs, and the Dask graph of those whose output the store still lacks."""

import uuid
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dask.task_spec import DataNode, List, Task, TaskRef

from ...cluster.errors import WorkersDied
from ...cluster.executors import Executor, Graph
from ...cluster.progress import Progress
from ...cluster.tasks import TOPIC_PREFIX, run_task
from ...storage import locations
from ...storage.store import DamagedEntry, digest
from ...storage.usage import Lease
from .readiness import is_readable
from .workspace import Workspace

FAN_IN = 8
REPAIRS = 3
# Tasks that name their files are sent in messages that stay under Dask's size warning.
FILES_A_MESSAGE = 10_000
# The order of the stages. Those that are not named here are steps of training.
PHASES: Sequence[Sequence[str]] = (
    ("ingest", "inspect"),
    ("features",),
    (),
    ("preselect", "match"),
    ("decide", "measure"),
    ("reduce",),
    ("exhibit",),
)


@dataclass(frozen=True, eq=False)
class Job:
    """``function(workspace, *arguments)``, with the values of ``inputs`` first if there are any.

    ``key`` names everything that decides the output, so jobs with one key are one task. A
    ``stored`` job returns an ``Entry``, which is written under its key.
    """

    stage: str
    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    needs: Sequence["Job"] = ()
    """Stored jobs whose entries it reads."""
    inputs: Sequence["Job"] = ()
    stored: bool = False
    files: Sequence[str] = ()
    """What it reads outside the store. A worker must see those that the client sees."""


def reduce_tree(stage: str, jobs: Sequence[Job], merge: Callable[[list[Any]], Any]) -> Job:
    """Merge the jobs' values in a tree whose shape depends only on their number."""
    while len(jobs) > 1:
        groups = [jobs[start : start + FAN_IN] for start in range(0, len(jobs), FAN_IN)]
        jobs = [
            Job(stage, digest([job.key for job in group]), _merge, (merge,), inputs=group)
            for group in groups
        ]
    return jobs[0]


def missing_jobs(jobs: Sequence[Job], done: Callable[[list[str]], Iterable[str]]) -> list[Job]:
    """The jobs that must run, each after those it needs. ``done`` picks from stored jobs' keys."""
    seen: set[str] = set()
    wanted: set[str] = set()
    level = {job.key: job for job in jobs}
    # A level at a time, so that a remote store can be asked about many keys at once.
    while level:
        seen.update(level)
        found = set(done([key for key, job in level.items() if job.stored]))
        left = [job for key, job in level.items() if key not in found]
        wanted.update(job.key for job in left)
        level = {o.key: o for job in left for o in (*job.needs, *job.inputs) if o.key not in seen}
    ordered = []
    pending = [(job, False) for job in reversed(jobs)]
    while pending:
        job, ready = pending.pop()
        if ready:
            ordered.append(job)
        elif job.key in wanted:
            wanted.remove(job.key)
            pending.append((job, True))
            pending += [(other, False) for other in reversed([*job.needs, *job.inputs])]
    return ordered


def build_graph(jobs: Sequence[Job], missing: Sequence[Job], workspace: Workspace) -> Graph:
    """A task for each of ``missing``, with those of ``jobs`` as the outputs."""
    # A fresh token keeps the scheduler from taking another run's task for one of these.
    token = uuid.uuid4().hex
    topic = TOPIC_PREFIX + token
    # From all jobs, done or not, or a resumed run would have its stages in another order.
    titles = _titles(dict.fromkeys(job.stage for job in missing_jobs(jobs, lambda _: ())))
    groups = {stage: f"{title}-{token}" for stage, title in titles.items()}
    names: dict[str, tuple[str, int]] = {}
    tasks: dict[Any, Any] = {}
    stages: Counter[str] = Counter()
    for job in missing:
        name = names[job.key] = (groups[job.stage], stages[job.stage])
        stages[job.stage] += 1
        files = _visible(job.files) if workspace.expected else ()
        call = _Call(workspace, job.key, job.stored, job.function, job.arguments, files)
        inputs, needs = (
            List(*(TaskRef(names[other.key]) for other in others if other.key in names))
            for others in (job.inputs, job.needs)
        )
        tasks[name] = Task(name, run_task, topic, job.stage, call, inputs, needs)
    nothing = f"stored-{token}"
    outputs = [names.get(job.key, nothing) for job in jobs]
    if nothing in outputs:
        tasks[nothing] = DataNode(nothing, None)
    pieces: list[list[Any]] = []
    if missing and all(job.files and not job.needs and not job.inputs for job in missing):
        size = max(1, FILES_A_MESSAGE // max(len(job.files) for job in missing))
        keys = list(tasks)
        pieces = [keys[start : start + size] for start in range(0, len(keys), size)]
    counts = {stage: stages[stage] for stage in titles if stage in stages}
    return Graph(tasks, outputs, topic, counts, pieces)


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
        """The jobs' values; None for stored jobs, whose output is in the store."""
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
            self.check_files([file for job in sample for file in _visible(job.files)[:1]])
        return self.executor.compute(build_graph(jobs, missing, self.workspace))


@dataclass(frozen=True)
class _Call:
    """A job's own work, as one object that Dask does not look into."""

    workspace: Workspace
    key: str
    stored: bool
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    files: Sequence[str]

    def __dask_tokenize__(self) -> tuple[str, str]:
        """Dask would otherwise hash every argument, which takes longer than planning."""
        return self.workspace.run, self.key

    def __call__(self, inputs: list[Any], _needs: list[None]) -> Any:
        self.workspace.check(self.files)
        arguments = (inputs, *self.arguments) if inputs else self.arguments
        if not self.stored:
            return self.function(self.workspace, *arguments)
        # Another run may have got here first, or this task may be running a second time.
        if not self.workspace.store.is_intact(self.key):
            self.workspace.write(self.key, self.function(self.workspace, *arguments))
        return None


def _titles(stages: Collection[str]) -> dict[str, str]:
    """The stages in order, each with its name on the dashboard, such as ``3.2 project``."""
    named = {stage for phase in PHASES for stage in phase}
    titles = {}
    for number, phase in enumerate(PHASES, 1):
        own = [s for s in phase if s in stages] if phase else [s for s in stages if s not in named]
        for step, stage in enumerate(own, 1):
            titles[stage] = f"{number}.{step} {stage}" if len(own) > 1 else f"{number} {stage}"
    return titles


def _visible(files: Sequence[str]) -> list[str]:
    """Those that this process can read. Of URLs, which cost a request each, the first is enough."""
    local = [file for file in dict.fromkeys(files) if not locations.is_url(file)]
    remote = next(filter(locations.is_url, files), None)
    return [file for file in (*local, remote) if file and is_readable(file)]


def _merge(_workspace: Workspace, values: list[Any], merge: Callable[[list[Any]], Any]) -> Any:
    return merge(values)

"""Jobs, and the Dask graph of those whose output the store still lacks."""

import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dask.task_spec import DataNode, List, Task, TaskRef

from ...cluster.executors import Executor, Graph
from ...cluster.progress import Progress
from ...cluster.tasks import run_task
from ...storage.store import DamagedEntry, digest
from .workspace import Workspace

FAN_IN = 8
REPAIRS = 3
STAGES_FIRST = ("ingest", "features")
STAGES_LAST = ("preselect", "match", "decide", "reduce")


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


def reduce_tree(stage: str, jobs: Sequence[Job], merge: Callable[[list[Any]], Any]) -> Job:
    """Merge the jobs' values in a tree whose shape depends only on their number."""
    while len(jobs) > 1:
        groups = [jobs[start : start + FAN_IN] for start in range(0, len(jobs), FAN_IN)]
        jobs = [
            Job(stage, digest([job.key for job in group]), _merge, (merge,), inputs=group)
            for group in groups
        ]
    return jobs[0]


def build_graph(jobs: Sequence[Job], workspace: Workspace, is_done: Callable[[str], bool]) -> Graph:
    """The tasks that lead to ``jobs``, without stored jobs that are done or what only they need."""
    # A fresh token keeps the scheduler from taking another run's task for one of these.
    token = uuid.uuid4().hex
    topic = f"wordbench-{token}"
    names: dict[str, tuple[str, int] | None] = {}
    tasks: dict[Any, Any] = {}
    stages: Counter[str] = Counter()
    pending = [(job, False) for job in reversed(jobs)]
    while pending:
        job, ready = pending.pop()
        if job.key in names:
            continue
        if not ready:
            if job.stored and is_done(job.key):
                names[job.key] = None
            else:
                pending.append((job, True))
                pending += [(other, False) for other in reversed([*job.needs, *job.inputs])]
            continue
        name = names[job.key] = (f"{job.stage}-{token}", stages[job.stage])
        stages[job.stage] += 1
        call = _Call(workspace, job.key if job.stored else None, job.function, job.arguments)
        inputs, needs = (
            List(*(TaskRef(task) for other in others if (task := names[other.key])))
            for others in (job.inputs, job.needs)
        )
        tasks[name] = Task(name, run_task, topic, job.stage, call, inputs, needs)
    nothing = f"stored-{token}"
    outputs = [names[job.key] or nothing for job in jobs]
    if nothing in outputs:
        tasks[nothing] = DataNode(nothing, None)
    middle = [stage for stage in stages if stage not in STAGES_FIRST + STAGES_LAST]
    order = [stage for stage in (*STAGES_FIRST, *middle, *STAGES_LAST) if stage in stages]
    return Graph(tasks, outputs, topic, {stage: stages[stage] for stage in order})


@dataclass(frozen=True)
class Runner:
    """Computes jobs, repairing the store as it goes."""

    workspace: Workspace
    executor: Executor
    progress: Progress

    def compute(self, jobs: Sequence[Job]) -> list[Any]:
        """The jobs' values; None for stored jobs, whose output is in the store."""
        store = self.workspace.store
        is_done = store.has
        for _ in range(REPAIRS):
            try:
                return self.executor.compute(build_graph(jobs, self.workspace, is_done))
            except DamagedEntry as damage:
                self.progress.say(f"{damage}: checking the store and computing it again.")
                # Damage seldom comes alone, so from here on every entry is checked in full.
                is_done = store.is_intact
        return self.executor.compute(build_graph(jobs, self.workspace, is_done))


@dataclass(frozen=True)
class _Call:
    """A job's own work, as one object that Dask does not look into."""

    workspace: Workspace
    key: str | None
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, inputs: list[Any], _needs: list[None]) -> Any:
        arguments = (inputs, *self.arguments) if inputs else self.arguments
        if self.key is None:
            return self.function(self.workspace, *arguments)
        # Another run may have got here first, or this task may be running a second time.
        if not self.workspace.store.is_intact(self.key):
            self.workspace.write(self.key, self.function(self.workspace, *arguments))
        return None


def _merge(_workspace: Workspace, values: list[Any], merge: Callable[[list[Any]], Any]) -> Any:
    return merge(values)

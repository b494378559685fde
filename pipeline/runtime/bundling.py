"""The tasks of a graph: jobs in bundles, whose size grows with the run.

A task costs the scheduler milliseconds however little it does. A large run therefore gives each
task several jobs of one stage. Entries and their keys belong to jobs, so bundling changes neither.
"""

import uuid
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ...cluster.executors import Graph, TaskKey, Work
from ...cluster.tasks import TOPIC_PREFIX
from ...stages.arrays import evenly_spaced
from .jobs import Job, dependencies_first, missing_jobs
from .workspace import Workspace

MOST_TASKS = 512
"""The most tasks for jobs of one stage that could all run at once, unless there are more workers.

It does not shrink to fit a small cluster, which may grow while the graph runs.
"""
MOST_LIGHT_TASKS = 128
"""The same for jobs that only decide or add up, which are too quick to be worth more."""
# The order of the stages. Those that are not named here are steps of training.
PHASES: Sequence[Sequence[str]] = (
    ("ingest", "inspect"),
    ("features", "survey", "write"),
    (),
    ("calibrate", "preselect", "match"),
    ("decide", "measure"),
    ("reduce",),
    ("exhibit",),
)


@dataclass(frozen=True)
class JobGraph:
    """A graph, and where the values of the wanted jobs will be among its outputs."""

    graph: Graph
    places: Sequence[tuple[int, int] | None]
    """For each job, an output and a position in it. None stands for a job that is stored."""

    def values(self, outputs: Sequence[list[Any] | None]) -> list[Any]:
        return [place and _value(outputs, place) for place in self.places]


def build_graph(
    jobs: Sequence[Job], missing: Sequence[Job], workspace: Workspace, workers: int = 1
) -> JobGraph:
    """Make the tasks that compute ``missing``, in which each job comes after those it needs."""
    # A fresh token keeps the scheduler from taking another run's task for one of these.
    token = uuid.uuid4().hex
    # From all jobs, done or not, or a resumed run would have its stages in another order.
    titles = _titles(dict.fromkeys(job.stage for job in missing_jobs(jobs, lambda _: ())))
    groups = {stage: f"{title}-{token}" for stage, title in titles.items()}
    counts: Counter[str] = Counter()
    homes: dict[str, tuple[TaskKey, int]] = {}
    tasks: dict[TaskKey, Work] = {}
    for bundle in _bundles(missing, max(MOST_TASKS, workers)):
        stage = bundle[0].stage
        task = (groups[stage], counts[stage])
        counts[stage] += 1
        needs: dict[TaskKey, int] = {}
        calls = []
        for position, job in enumerate(bundle):
            homes[job.key] = task, position
            for other in (*job.inputs, *job.needs):
                if other.key in homes:
                    needs.setdefault(homes[other.key][0], len(needs))
            places = [homes[other.key] for other in job.inputs if other.key in homes]
            inputs = [(needs[home], at) for home, at in places]
            files = job.files if workspace.expected else ()
            calls.append(_Call(job.key, job.stored, job.function, job.arguments, inputs, files))
        tasks[task] = Work(stage, _Bundle(workspace, calls), list(needs))
    outputs: dict[TaskKey, int] = {}
    wanted = [
        home and (outputs.setdefault(home[0], len(outputs)), home[1])
        for home in (homes.get(job.key) for job in jobs)
    ]
    order = dependencies_first(list(outputs), lambda task: tasks[task].needs)
    stages = {stage: counts[stage] for stage in titles if stage in counts}
    graph = Graph(
        {task: tasks[task] for task in order}, list(outputs), TOPIC_PREFIX + token, stages
    )
    return JobGraph(graph, wanted)


def _bundles(missing: Sequence[Job], most_tasks: int) -> list[list[Job]]:
    """Bundle neighbouring jobs of one stage and one depth, of which none can need another."""
    depths: dict[str, int] = {}
    groups: dict[tuple[int, str, bool], list[Job]] = {}
    for job in missing:
        below = (depths.get(other.key, 0) for other in (*job.needs, *job.inputs))
        depth = depths[job.key] = 1 + max(below, default=0)
        light = job.stage == "decide" or (bool(job.inputs) and not job.stored)
        groups.setdefault((depth, job.stage, light), []).append(job)
    bundles = []
    for (_, _, light), group in sorted(groups.items(), key=lambda item: item[0][0]):
        starts = evenly_spaced(len(group), MOST_LIGHT_TASKS if light else most_tasks).tolist()
        bundles += [group[start:end] for start, end in pairwise([*starts, len(group)])]
    return bundles


class _Call(NamedTuple):
    """A job without the jobs that it needs, which would otherwise be sent along with it."""

    key: str
    stored: bool
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    inputs: Sequence[tuple[int, int]]
    """For each input, one of the tasks that the bundle needs and a position in its values."""
    files: Sequence[str]


@dataclass(frozen=True)
class _Bundle:
    """The work of one task, as one object that Dask does not look into."""

    workspace: Workspace
    calls: Sequence[_Call]

    def __call__(self, needed: Sequence[list[Any] | None]) -> list[Any] | None:
        """Run the jobs in turn and return their values, or None if none has one."""
        values = [self._run(call, needed) for call in self.calls]
        return None if all(value is None for value in values) else values

    def _run(self, call: _Call, needed: Sequence[list[Any] | None]) -> Any:
        workspace, arguments = self.workspace, call.arguments
        workspace.check(call.files)
        if call.inputs:
            arguments = ([_value(needed, place) for place in call.inputs], *arguments)
        if not call.stored:
            return call.function(workspace, *arguments)
        # Another run may have got here first, or this task may be running a second time.
        if not workspace.store.is_intact(call.key):
            workspace.write(call.key, call.function(workspace, *arguments))
        return None


def _value(results: Sequence[list[Any] | None], place: tuple[int, int]) -> Any:
    values = results[place[0]]
    return None if values is None else values[place[1]]


def _titles(stages: Collection[str]) -> dict[str, str]:
    """Put the stages in order, each with its name on the dashboard, such as ``3.2 project``."""
    named = {stage for phase in PHASES for stage in phase}
    titles = {}
    for number, phase in enumerate(PHASES, 1):
        own = [s for s in phase if s in stages] if phase else [s for s in stages if s not in named]
        for step, stage in enumerate(own, 1):
            titles[stage] = f"{number}.{step} {stage}" if len(own) > 1 else f"{number} {stage}"
    return titles

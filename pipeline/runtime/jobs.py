"""Jobs, and finding those whose output the store still lacks."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ...storage.store import digest
from .workspace import Workspace

FAN_IN = 8

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """A call of ``function(workspace, *arguments)``, with the values of any ``inputs`` first.

    ``key`` names everything that decides the output, so jobs with one key run only once. A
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
    """Files outside the store that the client can read, and that a worker must see too."""


def reduce_tree(stage: str, jobs: Sequence[Job], merge: Callable[[list[Any]], Any]) -> Job:
    """Merge the jobs' values in a tree whose shape depends only on their number."""
    name = getattr(merge, "__qualname__", "")
    while len(jobs) > 1:
        groups = [jobs[start : start + FAN_IN] for start in range(0, len(jobs), FAN_IN)]
        jobs = [
            Job(stage, digest(name, [job.key for job in group]), _merge, (merge,), inputs=group)
            for group in groups
        ]
    return jobs[0]


def missing_jobs(jobs: Sequence[Job], done: Callable[[list[str]], Iterable[str]]) -> list[Job]:
    """List the jobs that must run, each after those it needs.

    ``done`` is given the keys of stored jobs, and returns those that are in the store.
    """
    seen: set[str] = set()
    wanted: dict[str, Job] = {}
    level = {job.key: job for job in jobs}
    # A level at a time, so that a remote store can be asked about many keys at once.
    while level:
        seen.update(level)
        found = set(done([key for key, job in level.items() if job.stored]))
        left = [job for key, job in level.items() if key not in found]
        wanted.update((job.key, job) for job in left)
        level = {o.key: o for job in left for o in (*job.needs, *job.inputs) if o.key not in seen}

    def still_wanted(others: Iterable[Job]) -> list[str]:
        return [other.key for other in others if other.key in wanted]

    order = dependencies_first(
        still_wanted(jobs), lambda key: still_wanted((*wanted[key].needs, *wanted[key].inputs))
    )
    return [wanted[key] for key in order]


def dependencies_first(
    roots: Sequence[Node], below: Callable[[Node], Sequence[Node]]
) -> list[Node]:
    """List the roots and all that is below them, depth first, each after what it depends on."""
    ordered = []
    seen: set[Node] = set()
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        node, ready = pending.pop()
        if ready:
            ordered.append(node)
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            pending += [(other, False) for other in reversed(below(node)) if other not in seen]
    return ordered


def _merge(_workspace: Workspace, values: list[Any], merge: Callable[[list[Any]], Any]) -> Any:
    return merge(values)

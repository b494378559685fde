"""Opening the store and the place to compute that an execution's options name."""

import shlex
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import dask.config
from dask.system import CPU_COUNT

from ...cluster.executors import Destination, Threads
from ...cluster.progress import Progress
from ...stages.errors import InputError
from ...stages.pretrained.settings import Pretrained
from ...storage import locations
from ...storage.store import Store
from ...storage.upkeep import estimate_size
from ...storage.usage import Lease
from ..config.experiment import Execution
from . import readiness
from .large_runs import ready_for_many_clips
from .local_workers import prepare_local_workers
from .runner import Runner
from .workspace import Workspace

if TYPE_CHECKING:
    from ...cluster.workers import Workers

LARGE_STORE_BYTES = 3 * 10**9


@contextmanager
def open_runner(
    execution: Execution, progress: Progress, client: Any = None, models: Sequence[Pretrained] = ()
) -> Iterator[Runner]:
    """Open the store and the threads or workers that the options name, and check them.

    Every worker must have the pretrained ``models``.
    """
    if client is not None and execution.places:
        raise InputError(f"client says where to run, so leave out {execution.places[0]}.")
    report = execution.performance_report
    if report and locations.is_folder(report):
        raise InputError(f"{report} is a folder: give --performance-report a file's name.")
    named = dask.config.get("scheduler-address", None)
    if named and client is None and not (execution.scheduler or execution.cluster):
        progress.say(
            f"Note: DASK_SCHEDULER_ADDRESS or Dask's settings name the scheduler {named}, but this "
            f"runs on this machine. To use that scheduler, give --scheduler {named}."
        )
    store, run = Store.open(execution.store), uuid.uuid4().hex
    with ExitStack() as stack:
        stack.enter_context(closing(progress))
        stack.enter_context(ready_for_many_clips())
        lease = stack.enter_context(Lease(store, run))
        stack.callback(Workspace(store, run).forget)
        try:
            if client is None and not report and execution.places in ([], ["threads"]):
                threads = Threads(execution.threads or CPU_COUNT, progress)
                yield Runner(Workspace(store, run), threads, progress, lease)
            else:
                yield _on_workers(
                    stack, execution, progress, client, Workspace(store, run), lease, models
                )
        except KeyboardInterrupt:
            progress.say("Finished work is in the store, so the same command does only the rest.")
            raise
        _mention_size(store, execution, progress)


def check_workers(workers: "Workers", expected: readiness.Expected) -> None:
    """Refuse a cluster that cannot do the work, naming the member at fault."""
    readiness.refuse(workers.problems(expected.problem))
    # The scheduler unpickles every graph, so it needs the code too.
    same_code = partial(readiness.installation_problem, expected.installation)
    readiness.refuse(workers.problems(same_code, scheduler=True))
    differing = workers.problems(partial(readiness.library_problem, readiness.libraries()))
    for name, problem in list(differing.items())[:3]:
        workers.progress.say(f"Warning: the {name} has {problem}; near ties may fall otherwise.")


def check_models(workers: "Workers", models: Sequence[Pretrained]) -> None:
    """Refuse workers that lack one of the pinned models, or have other weights for it."""
    for model in {model.checksum: model for model in models if model.checksum}.values():
        readiness.refuse(workers.problems(model.problem))


def check_files(workers: "Workers", files: Sequence[str]) -> None:
    readiness.refuse(workers.problems(partial(readiness.file_problem, files)))


def _mention_size(store: Store, execution: Execution, progress: Progress) -> None:
    """Say when a store on a disk has grown large, since the default one is out of sight."""
    if locations.is_url(store.location):
        return
    with suppress(OSError):
        if (size := estimate_size(store)) > LARGE_STORE_BYTES:
            named = f" --store {shlex.quote(store.location)}" if execution.store else ""
            progress.say(
                f"Note: the store {store.location} holds about {size / 1e9:.1f} GB. To trim it, "
                f"run `wordbench store prune --max-size 2GB{named}`."
            )


def _on_workers(
    stack: ExitStack,
    execution: Execution,
    progress: Progress,
    client: Any,
    workspace: Workspace,
    lease: Lease,
    models: Sequence[Pretrained],
) -> Runner:
    if client is None and not (execution.scheduler or execution.cluster):
        prepare_local_workers()
    from ...cluster.connections import open_workers

    count, profiled = execution.workers or CPU_COUNT, bool(execution.performance_report)
    place = Destination(
        count, execution.scheduler, execution.cluster, client, execution.wait, profiled
    )
    workers = stack.enter_context(open_workers(place, progress))
    if workers.shares_machine:
        runner = Runner(workspace, workers, progress, lease)
    else:
        expected = readiness.Expected(readiness.installation(), workspace.store, lease.name)
        check_workers(workers, expected)
        check_models(workers, models)
        workspace = Workspace(workspace.store, workspace.run, expected)
        runner = Runner(
            workspace, workers, progress, lease, partial(check_files, workers), workers.on_any
        )
        stack.callback(workers.close, workspace.forget)
    if report := execution.performance_report:
        stack.enter_context(workers.performance_report(partial(locations.write_bytes, report)))
    return runner

"""Workers from a batch queue such as SLURM or PBS, through dask-jobqueue."""

import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dask.config
from distributed.core import Status

from .errors import ClusterError
from .executors import LOOPBACK
from .progress import Progress

CLASSES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
    "htcondor": "HTCondorCluster",
}
_ONLY_HERE = (
    'the scheduler listens on this machine only; for other nodes add interface = "NAME" '
    "to [cluster]"
)


@contextmanager
def open_queue(table: Mapping[str, Any], progress: Progress) -> Iterator[tuple[Any, str]]:
    """Submit the jobs, and yield their cluster with the advice to give if no worker comes."""
    jobs = table.get("jobs", 1)
    if not isinstance(jobs, int) or isinstance(jobs, bool) or jobs < 1:
        raise ClusterError(f"In [cluster], jobs cannot be {jobs!r}; it should be 1 or more.")
    with queue_cluster(table) as cluster:
        program = shlex.split(cluster.job_cls.submit_command)[0]
        if not shutil.which(program):
            raise ClusterError(
                f"[cluster] submits its jobs with {program}, which is not on PATH: run this on "
                "the cluster's login node, or use --threads."
            )
        advice = "Look at the queue, and at the jobs' logs"
        if f"//{LOOPBACK}:" in cluster.scheduler_address:
            progress.say(f"Note: {_ONLY_HERE}.")
            advice += f" ({_ONLY_HERE})"

        _submit(cluster, jobs)
        yield cluster, advice


def _submit(cluster: Any, jobs: int) -> None:
    """Scale up. On its own, Dask only logs that the queue refused a job, and goes on waiting."""
    refusals: list[str] = []
    plain = cluster.new_spec["cls"]

    async def start(job: Any) -> None:
        try:
            await plain.start(job)
        except RuntimeError as error:
            refusals.append(" ".join(str(error).rpartition("stderr:")[2].split()))
            job.status = Status.running  # So that it closes like any other.

    async def scale() -> None:
        cluster.scale(jobs=jobs)
        await cluster

    cluster.new_spec["cls"] = type(plain.__name__, (plain,), {"start": start})
    cluster.sync(scale)
    if refusals:
        raise ClusterError(f"The queue refused a job of [cluster]. {refusals[0]}")


def queue_cluster(table: Mapping[str, Any]) -> Any:
    """Start a scheduler without jobs. It listens on loopback unless the table names a network."""
    options = {name.replace("-", "_"): value for name, value in table.items() if name != "jobs"}
    kind = options.pop("type", None)
    if not isinstance(kind, str) or kind.lower() not in CLASSES:
        found = "is needed" if kind is None else f"cannot be {kind!r}"
        raise ClusterError(f"In [cluster], type {found}; choose from {', '.join(CLASSES)}.")
    kind = kind.lower()
    try:
        import dask_jobqueue
    except ImportError:
        raise ClusterError(
            "[cluster] needs the jobqueue extra: pip install 'wordbench[jobqueue]'."
        ) from None

    def setting(name: str) -> Any:
        section = options.get("config_name", kind)
        return options.get(name, dask.config.get(f"jobqueue.{section}.{name}", None))

    if missing := [name for name in ("cores", "memory") if setting(name) is None]:
        raise ClusterError(
            f"[cluster] needs {' and '.join(missing)} for each job, such as cores = 8 and "
            'memory = "16GB".'
        )
    try:
        scheduler = {
            "dashboard_address": f"{LOOPBACK}:8787",
            **(setting("scheduler_options") or {}),
        }
        arguments = ["--dashboard-address", f"{LOOPBACK}:0"]
        if not (setting("interface") or scheduler.keys() & {"host", "interface"}):
            scheduler["host"] = LOOPBACK
            arguments += ["--host", LOOPBACK]
        ours = {
            # Between kernels a task holds Python's lock, so processes beat threads.
            "processes": setting("processes") or setting("cores"),
            "scheduler_options": scheduler,
            "worker_extra_args": [*arguments, *(setting("worker_extra_args") or [])],
            "silence_logs": "critical",
        }
        return getattr(dask_jobqueue, CLASSES[kind])(**options | ours)
    except (RuntimeError, TypeError, ValueError) as error:
        reason = str(error).partition(" Very likely")[0].splitlines()[0].rstrip(".")
        raise ClusterError(
            f"[cluster] cannot be used: {reason}. Its settings are those of dask-jobqueue's "
            f"{CLASSES[kind]}."
        ) from None

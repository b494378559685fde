"""Handing an experiment to a scheduler, after checking all that can be checked at once."""

import uuid
from dataclasses import dataclass, replace
from typing import Any

from ...cluster import submissions
from ...cluster.connections import open_workers, scheduler_address
from ...cluster.errors import ClusterError, explained
from ...cluster.executors import Destination
from ...cluster.progress import Progress
from ...cluster.records import ENDED, Submission
from ...stages.errors import InputError
from ...storage import locations
from ...storage.run_records import CLAIM
from ...storage.runs import RunFolder
from ...storage.store import Store
from ...storage.usage import Lease
from ..config.experiment import Execution, Experiment
from ..config.overrides import frozen, resolve_systems
from ..data.dataset import protocol_of, read_corpora
from ..runtime.execution import check_files, check_models, check_workers
from ..runtime.occupancy import headline, release, reserve
from ..runtime.readiness import (
    Expected,
    file_problem,
    installation,
    installation_problem,
    is_readable,
)
from .evaluate import run_experiment


def submit_experiment(experiment: Experiment, execution: Execution, progress: Progress) -> str:
    """Start a run that needs this process no longer, and give its id."""
    if not execution.out:
        raise InputError("A submitted run needs a run folder: add --out DIR.")
    if not execution.scheduler and execution.places:
        raise InputError(
            f"The experiment's {execution.places[0]} setting would end with this command: give "
            "--scheduler ADDRESS, or start `wordbench run` as a batch job."
        )
    scheduler = scheduler_address(execution.scheduler)
    protocol_of(experiment)  # Raises if it is mistyped.
    systems = resolve_systems(experiment)
    noises = [system.train_noise for system in systems]
    named = (experiment.corpus, experiment.test, experiment.lexicon, experiment.vocabulary)
    inputs = [path for path in (*named, experiment.test_noise, *noises) if path]
    for path in inputs:
        if not locations.exists(path):
            raise InputError(f"{path} does not exist. Check the path.")
    precomputed = experiment.corpus.rstrip("/").endswith(".zarr")
    # An empty mount point passes for the corpus's folder, so workers are also asked for clips.
    # Listing a bucket can take minutes, and is left to the driver.
    if not any(locations.is_url(path) for path in named[:2] if path):
        for corpus in read_corpora(experiment, systems, execution.store):
            sample = corpus.clips[:: 1 + len(corpus.clips) // 16]
            inputs += filter(is_readable, (clip.source for clip in sample))
            precomputed = corpus.precomputed
    # Fetched here, because compute nodes often have no internet.
    pinned = [] if precomputed else [system.with_weights(progress.say) for system in systems]

    with open_workers(Destination(scheduler=scheduler, wait_s=execution.wait), progress) as workers:
        for other in submissions.submissions(workers.client):
            if other.out == execution.out and other.state not in ENDED:
                raise InputError(
                    f"Run {other.id} is still writing {other.out}: cancel it, or change --out."
                )
            if other.out == execution.out:
                release(other)
        store = Store.open(execution.store)
        with Lease(store, uuid.uuid4().hex) as lease:
            check_workers(workers, Expected(installation(), store, lease.name))
        check_models(workers, [model for system in pinned for model in system.pretrained])
        check_files(workers, inputs)
        # Any worker may come to drive the run, and so to write its folder.
        files = [*inputs, RunFolder.claim(execution.out).path(CLAIM)]
        check_files(workers, files[-1:])
        there = execution.model_copy(update={"scheduler": None, "store": store.location})
        run = Submission.new(execution.out)
        reserve(run)
        try:
            work = _Run(frozen(experiment), there, installation(), files, run)
            submissions.submit(workers.client, work, run)
        except BaseException as error:
            release(replace(run, state="failed", message=explained(error)))
            raise
        return run.id


@dataclass(frozen=True)
class _Run:
    experiment: Experiment
    execution: Execution
    installation: str
    files: list[str]
    run: Submission

    def __call__(self, client: Any, progress: Progress) -> str:
        try:
            # This worker may have joined since the submitter's checks.
            if problem := installation_problem(self.installation) or file_problem(self.files):
                raise ClusterError(f"The worker that was to drive it {problem}")
            result = run_experiment(self.experiment, self.execution, progress, client, self.run)
        except (ClusterError, InputError) as error:
            release(replace(self.run, state="failed", message=str(error)))
            raise
        for warning in result.warnings:
            progress.say(f"Warning: {warning}")
        return headline(RunFolder(self.run.out).read_results())

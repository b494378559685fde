"""``wordbench submit``, ``status`` and ``cancel``."""

import json
import os
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ...stages.errors import InputError
from .options import given, scheduler_option, submit_options, wait_option

if TYPE_CHECKING:
    from ...cluster.records import Submission

CANCEL_WAIT_S = 30
FOLLOW_S = 0.5


@click.command("submit")
@click.argument("source", metavar="CORPUS|EXPERIMENT.toml")
@click.option(
    "--out",
    metavar="DIR",
    help="Write the run to this folder, in place of any that the file names.",
)
@click.option("--corpus", metavar="CORPUS", help="Use this corpus in place of the file's.")
@submit_options
def submit_command(source: str, **options: Any) -> None:
    """Hand an evaluation to a scheduler, print its run id and return."""
    from ...cluster.progress import TerminalProgress
    from ..config.experiment import merge_options, parse_options, read_options
    from ..workflows.submit import submit_experiment

    if source.lower().endswith(".toml"):
        merged = merge_options(read_options(source, options["encoding"]), given(options))
        where = f"In {source}"
    elif options["corpus"]:
        raise InputError(f"{source} is the corpus, so leave out --corpus.")
    else:
        merged, where = given(options) | {"corpus": source}, "In the options"
    run = submit_experiment(*parse_options(merged, where), TerminalProgress())
    click.echo(run)
    address = f" --scheduler {merged['scheduler']}" if "scheduler" in merged else ""
    click.echo(f"Submitted. Follow it with: wordbench status {run}{address}", err=True)


@click.command("status")
@click.argument("run", required=False, metavar="[RUN|RUN_FOLDER]")
@click.option(
    "--follow", is_flag=True, help="Wait for RUN to end, and exit with 1 unless it is done."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@scheduler_option
@wait_option
def status_command(
    run: str | None, follow: bool, as_json: bool, scheduler: str | None, wait: float | None
) -> None:
    """List a scheduler's runs, or show one run by its id or its folder.

    A run folder answers by itself, with or without a scheduler.
    """
    from ..runtime.occupancy import folder_status, is_run_folder

    if follow and run is None:
        raise InputError("--follow needs a run's id or folder: `wordbench status` lists them.")
    if run and is_run_folder(run):
        runs = [_latest(lambda: folder_status(run), follow)]
    elif run and (os.path.exists(run) or not run.isalnum()):
        raise InputError(f"{run} is neither a run's id nor a run folder: give what --out named.")
    else:
        from ...cluster import submissions
        from ...cluster.connections import connect, scheduler_address

        with connect(scheduler_address(scheduler), wait) as client:
            if run is None:
                runs = submissions.submissions(client)
            else:
                whole = submissions.find(client, run).id
                runs = [_latest(lambda: submissions.find(client, whole), follow)]
    if as_json:
        records = [asdict(one) | {"stage": one.stage} for one in runs]
        click.echo(json.dumps(records if run is None else records[0], indent=1))
    elif run is None:
        _print_list(runs)
    else:
        _print_run(runs[0])
    if follow and runs[0].state != "done":
        raise click.exceptions.Exit(1)


@click.command("cancel")
@click.argument("run")
@scheduler_option
@wait_option
def cancel_command(run: str, scheduler: str | None, wait: float | None) -> None:
    """Stop a submitted run. What it has finished stays in the store."""
    from ...cluster import submissions
    from ...cluster.connections import connect, scheduler_address
    from ..runtime.occupancy import release

    with connect(scheduler_address(scheduler), wait) as client:
        found = submissions.cancel(client, run, wait or CANCEL_WAIT_S)
    if found.state == "cancelled":
        release(found)
    said = {
        "cancelled": "is cancelled. Submit it again to do only the rest",
        "cancelling": "will stop once it has finished planning or writing",
        "done": "was already done",
        "failed": "had already failed",
    }
    click.echo(f"Run {found.id} {said[found.state]}.")


def _latest(look: Callable[[], "Submission"], follow: bool) -> "Submission":
    """Look up a run's state. With ``follow``, print each new stage until the run has ended."""
    from ...cluster.records import ENDED

    shown = ""
    while (run := look()).state not in ENDED and follow:
        if shown != (line := f"{run.state} {run.stage}".strip()):
            click.echo(shown := line, err=True)
        time.sleep(FOLLOW_S)
    return run


def _print_list(runs: list["Submission"]) -> None:
    if not runs:
        click.echo(
            "No run has been submitted to this scheduler since it started. "
            "`wordbench status RUN_FOLDER` answers from a run's folder."
        )
        return
    rows = [("run", "state", "stage", "tasks", "submitted", "by", "out")] + [
        (r.id, r.state, r.stage, _tasks(r), _when(r.submitted), r.owner, r.out) for r in runs
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    for run in runs:
        if run.state == "failed":
            click.echo(f"\n{run.id} failed: {run.message}")


def _print_run(run: "Submission") -> None:
    from ...storage import locations

    state = "waiting for a worker" if run.state == "waiting" else run.state
    click.echo(f"Run {run.id or run.out}: {state}")
    if run.submitted:
        owner = f" by {run.owner}" if run.owner else ""
        ended = f", ended {_when(run.ended)}" if run.ended else ""
        verb = "Submitted" if run.driver or run.state == "waiting" else "Started"
        click.echo(f"{verb} {_when(run.submitted)}{owner}{ended}")
    if run.driver:
        again = f" (start {run.starts}; earlier drivers died)" if run.starts > 1 else ""
        click.echo(f"Driven by the {run.driver}{again}")
    for stage, done, planned in run.stages:
        click.echo(f"  {stage:<10} {done:>7,} of {planned:,}")
    for note in run.notes:
        click.echo(note)
    if run.state == "failed":
        click.echo(f"Cause: {run.message}")
    elif run.state == "done":
        click.echo(f"{run.message}\nReport: {locations.join(run.out, 'report.html')}")


def _tasks(run: "Submission") -> str:
    done = sum(done for _, done, _ in run.stages)
    planned = sum(planned for _, _, planned in run.stages)
    return f"{done:,}/{planned:,}" if planned else ""


def _when(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))

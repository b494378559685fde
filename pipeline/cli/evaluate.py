"""``wordbench evaluate`` and ``wordbench run``."""

from typing import Any

import click

from ...stages.errors import InputError
from .options import experiment_options, given


@click.command("evaluate")
@click.argument("corpus")
@click.option("--out", required=True, metavar="DIR", help="Write the run to this folder.")
@experiment_options
def evaluate_command(**options: Any) -> None:
    """Evaluate recognisers on a folder of recordings or a manifest."""
    run_and_show(given(options), "In the options")


@click.command("run")
@click.argument("experiment", metavar="EXPERIMENT.toml")
@click.option(
    "--out",
    metavar="DIR",
    help="Write the run to this folder, in place of any that the file names.",
)
@click.option("--corpus", metavar="CORPUS", help="Use this corpus in place of the file's.")
@experiment_options
def run_command(experiment: str, **options: Any) -> None:
    """Run an experiment file; options override it."""
    from ..config.experiment import merge_options, read_options

    merged = merge_options(read_options(experiment, options["encoding"]), given(options))
    if "out" not in merged:
        raise InputError(f"{experiment} names no run folder: add --out DIR.")
    run_and_show(merged, f"In {experiment}")


def run_and_show(options: dict[str, Any], where: str) -> None:
    if options.get("workers"):
        from ..runtime.local_workers import prepare_local_workers

        prepare_local_workers()
    from ...cluster.progress import TerminalProgress
    from ...storage import locations
    from ..config.experiment import parse_options
    from ..reports.terminal import print_result
    from ..workflows.evaluate import run_experiment

    print_result(run_experiment(*parse_options(options, where), TerminalProgress()))
    click.echo(f"Report: {locations.join(options['out'], 'report.html')}")

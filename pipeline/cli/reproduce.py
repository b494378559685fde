"""``wordbench reproduce``."""

from typing import Any

import click

from ...stages.errors import InputError
from .evaluate import run_and_show
from .options import experiment_options, given


@click.command("reproduce")
@click.argument("name", required=False)
@click.option("--out", metavar="DIR", help="Write the run to this folder.")
@click.option(
    "--corpus", metavar="CORPUS", help="Use these recordings in place of synthetic speech."
)
@click.option("--print", "show", is_flag=True, help="Print the experiment file, and run nothing.")
@experiment_options
def reproduce_command(name: str | None, show: bool, **options: Any) -> None:
    """Run a paper's comparisons; without NAME, list the papers."""
    from ..workflows.papers import PAPERS, find_paper

    if name is None:
        if show or given(options):
            raise InputError(f"Name a paper: {', '.join(paper.name for paper in PAPERS)}.")
        rows = [(p.name, p.authors, p.subject, p.corpus_table()["title"]) for p in PAPERS]
        for row in [("name", "paper", "method", "synthetic corpus"), *rows]:
            click.echo("{:<12}{:<22}{:<24}{}".format(*row))
        click.echo("\nNext: wordbench reproduce NAME --out DIR [--corpus YOUR_RECORDINGS]")
        return
    paper = find_paper(name)
    if show:
        with open(paper.experiment, encoding="utf-8") as file:
            click.echo(file.read(), nl=False)
        return
    if options["out"] is None:
        raise InputError("Add --out DIR for the run folder, or --print to see the experiment.")

    from ..workflows.reproduce import prepare

    run_and_show(prepare(paper, given(options), click.echo), "In the options")
    if options["corpus"] is None:
        click.echo(
            f"These voices are synthetic: the figures are no reproduction of those of "
            f"{paper.authors}, and say little about real speech."
        )
        click.echo(f"Next: wordbench reproduce {name} --corpus YOUR_RECORDINGS --out DIR")

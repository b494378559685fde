"""``wordbench report``, ``compare``, ``score`` and ``export``."""

from typing import Any

import click

from ...stages.errors import InputError
from .options import given, speaker_labels_option

LONGEST_NAME = 14
"""Two such names fit beside a comparison's figures in 80 columns."""


@click.command("report")
@click.argument("run")
@click.option(
    "--audio/--no-audio",
    default=True,
    help="Keep the run's recordings in the page (the default), or leave them out.",
)
def report_command(run: str, audio: bool) -> None:
    """Print a run's summary, and redraw its report and tables.

    It needs only the run folder: no corpus, store or plug-in.
    """
    from ...storage import locations
    from ..reports.run_folder import drawn_files, load_run, without_audio
    from ..reports.terminal import print_result

    result = load_run(run)
    for name, data in drawn_files(result if audio else without_audio(result)):
        locations.write_bytes(locations.join(run, name), data)
    print_result(result)
    click.echo(f"Report: {locations.join(run, 'report.html')}")
    if not audio and any(exhibit.wav for e in result.evaluations for exhibit in e.exhibits):
        click.echo("exhibits.json still holds the recordings: delete it before sharing the folder.")


@click.command("compare")
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "--baseline",
    metavar="SYSTEM",
    help="Test each system against this one, in place of every pair.",
)
@click.option("--alpha", default=0.05, show_default=True, help="Test at this significance level.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "markdown", "latex", "json"]),
    default="text",
    show_default=True,
    help="Print the comparison in this form.",
)
def compare_command(runs: tuple[str, ...], baseline: str | None, alpha: float, form: str) -> None:
    """Test whether systems really differ, in one run or across runs on the same clips."""
    import json
    from dataclasses import asdict

    from ..reports import tables
    from ..reports.terminal import console, print_table
    from ..reports.wording import visible
    from ..workflows.compare import compare

    comparison = compare(*runs, baseline=baseline, alpha=alpha)
    table, sentences = comparison.table(), [*comparison.notes, comparison.conclusion]
    if form == "json":
        derived = ("difference", "significant", "verdict")
        pairs = [asdict(p) | {name: getattr(p, name) for name in derived} for p in comparison.pairs]
        document = {"pairs": pairs, "notes": sentences[:-1], "conclusion": sentences[-1]}
        click.echo(json.dumps(document | {"speakers_known": comparison.speakers_known}))
        return
    if form == "text":
        names = dict.fromkeys(name for p in comparison.pairs for name in (p.first, p.second))
        if max(map(len, names)) > LONGEST_NAME:
            numbers = {name: f"#{number}" for number, name in enumerate(names, 1)}
            click.echo("".join(f"{n} is {visible(name)}\n" for name, n in numbers.items()))
            table = comparison.table(numbers)
        others = "; the other tests, speakers" if comparison.speakers_known else ""
        console().print(f"{table.title}.\nMcNemar counts clips{others}.\n", soft_wrap=True)
        print_table(console(), table, len(table.rows))
    else:
        click.echo((tables.markdown if form == "markdown" else tables.latex)([table]), nl=False)
    for sentence in filter(None, [*sentences[:-1], comparison.outlook, sentences[-1]]):
        console(stderr=form != "text").print(visible(sentence), soft_wrap=True)


@click.command("score")
@click.argument("predictions", metavar="PREDICTIONS...", nargs=-1, required=True)
@click.option(
    "--reference",
    metavar="CORPUS|FILE",
    help="Take the true words from this corpus, or from a trn, STM or Kaldi text file.",
)
@click.option("--out", metavar="DIR", help="Write the run to this folder.")
@click.option("--pattern", metavar="PATTERN", help="Read labels from the corpus's file paths.")
@click.option("--encoding", metavar="NAME", help="Read text that is not Unicode in this encoding.")
@click.option("--ignore-case", is_flag=True, help="Take YES for yes, as sclite does.")
@click.option(
    "--normalize", is_flag=True, help="Ignore case, punctuation and hyphens, and take 7 for seven."
)
@click.option(
    "--language",
    default="en",
    metavar="CODE",
    help="Read number words in this language (default en).",
)
@speaker_labels_option
@click.option(
    "--open-set", is_flag=True, help="Expect words outside --vocabulary to be turned away."
)
@click.option(
    "--vocabulary",
    metavar="FILE",
    help="Take the keywords of --open-set from this file, one on each line.",
)
@click.option("--strict", is_flag=True, help="Stop at a missing or surplus prediction.")
@click.option("--seed", default=0, metavar="N", help="Seed the bootstrap with this (default 0).")
def score_command(predictions: tuple[str, ...], **options: Any) -> None:
    """Report on predictions made elsewhere: tables, NeMo manifests, trn, CTM, MLF or Kaldi text.

    Each file is one system. A clip without a prediction counts as an error.
    """
    from ...storage import locations
    from ..reports.terminal import print_result
    from ..workflows.score import score

    print_result(score(*predictions, **given(options)))
    if options["out"]:
        click.echo(f"Report: {locations.join(options['out'], 'report.html')}")


@click.command("export")
@click.argument("run")
@click.option(
    "--format",
    "form",
    type=click.Choice(["trn", "markdown", "latex"]),
    default="trn",
    show_default=True,
    help="Write the run in this form.",
)
@click.option(
    "--out", metavar="DIR", help="Write the files to this folder. Without it, tables are printed."
)
def export_command(run: str, form: str, out: str | None) -> None:
    """Write a run as trn files for sclite, or as Markdown or LaTeX tables."""
    from ...storage import locations
    from ...storage.exports import write_export
    from ..reports.run_folder import load_run
    from ..reports.trn import trn_files

    result = load_run(run)
    if form == "trn":
        if out is None:
            raise InputError("trn is a file for the reference and one a system: add --out DIR.")
        files = trn_files(result)
    elif form == "markdown":
        files = {"tables.md": result.to_markdown()}
    else:
        files = {"tables.tex": result.to_latex()}
    if out is None:
        click.echo("".join(files.values()), nl=False)
        return
    write_export(out, files)
    click.echo("\n".join(locations.join(out, name) for name in files))

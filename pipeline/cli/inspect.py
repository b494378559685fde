"""``wordbench inspect`` and ``wordbench ingest``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from ...stages.errors import InputError
from .options import corpus_options, given, place_options

if TYPE_CHECKING:
    from ..data.ingestion import Ingested
    from ..runtime.runner import Runner


@click.command("inspect")
@click.argument("corpus")
@click.option("--all", "everything", is_flag=True, help="List every speaker, word and problem.")
@corpus_options
@place_options
def inspect_command(everything: bool, **options: Any) -> None:
    """Show a corpus's speakers, words, durations, rates and problems."""
    from ..data.sound_checks import examine
    from ..reports.inspection import print_inspection

    with _ingested(options) as (ingested, runner):
        findings = examine(ingested, runner)
    print_inspection(ingested, findings, everything)
    if not ingested.recordings:
        raise InputError(f"No clip of {ingested.corpus.location} can be read.")


@click.command("ingest")
@click.argument("corpus")
@corpus_options
@place_options
def ingest_command(**options: Any) -> None:
    """Decode a corpus into the store ahead of its first run.

    No other command needs this, because each decodes what the store lacks. It lets you read a large
    or remote corpus once, before several runs start on it.
    """
    from ..common.messages import counted

    with _ingested(options) as (ingested, _):
        stored, skipped = len(ingested.recordings), len(ingested.skipped)
    if not stored:
        raise InputError(
            f"No clip of {ingested.corpus.location} can be read; `wordbench inspect` says why."
        )
    click.echo(f"The store holds {counted(stored, 'clip')} of this corpus.")
    if skipped:
        click.echo(f"Skipped {skipped:,}; `wordbench inspect` says why.")


@contextmanager
def _ingested(options: dict[str, Any]) -> Iterator[tuple["Ingested", "Runner"]]:
    from ...cluster.progress import TerminalProgress
    from ..config.experiment import parse_options
    from ..data.dataset import read_with
    from ..data.ingestion import ingest
    from ..runtime.execution import open_runner

    experiment, execution = parse_options(given(options), "In the options")
    corpus = read_with(experiment, experiment.corpus, execution.store)
    with open_runner(execution, TerminalProgress()) as runner:
        yield ingest(corpus, runner, execution.chunk_size, experiment.channel), runner

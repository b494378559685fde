"""``wordbench inspect`` and ``wordbench ingest``."""

from typing import TYPE_CHECKING, Any

import click

from .options import corpus_options, given, place_options

if TYPE_CHECKING:
    from ..ingestion import Ingested


@click.command("inspect")
@click.argument("corpus")
@corpus_options
@place_options
def inspect_command(**options: Any) -> None:
    """Show a corpus's speakers, words, durations and problems."""
    from ..inspection import print_inspection

    print_inspection(_ingest(options))


@click.command("ingest")
@click.argument("corpus")
@corpus_options
@place_options
def ingest_command(**options: Any) -> None:
    """Decode a corpus into the store ahead of its first run."""
    from ..phrases import counted

    ingested = _ingest(options)
    click.echo(f"The store holds {counted(len(ingested.recordings), 'clip')} of this corpus.")
    if ingested.skipped:
        click.echo(f"Skipped {len(ingested.skipped):,}; `wordbench inspect` says why.")


def _ingest(options: dict[str, Any]) -> "Ingested":
    from ...cluster.progress import TerminalProgress
    from ...storage.corpora import read_corpus
    from ..execution import open_runner
    from ..experiment import parse_options
    from ..ingestion import ingest

    experiment, execution = parse_options(given(options), "In the options")
    corpus = read_corpus(
        experiment.corpus, pattern=experiment.pattern, encoding=experiment.encoding
    )
    with open_runner(execution, TerminalProgress()) as runner:
        return ingest(corpus, runner, execution.chunk_size, experiment.channel)

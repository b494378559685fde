"""Options that several verbs share. None means "not given", so defaults live in one place."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Verb = TypeVar("Verb", bound=Callable[..., Any])


def _together(*options: Callable[[Any], Any]) -> Callable[[Verb], Verb]:
    def decorate(verb: Verb) -> Verb:
        for option in reversed(options):
            verb = option(verb)
        return verb

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user typed."""
    return {name: value for name, value in options.items() if value is not None and value != ()}


speaker_labels_option = click.option(
    "--speaker-labels",
    type=click.Choice(["auto", "trust", "ignore"]),
    help="By default (auto), labels that cannot be those of real speakers are left out.",
)

corpus_options = _together(
    click.option(
        "--pattern",
        metavar="PATTERN",
        help="How file paths give labels, e.g. '{word}_{speaker}_{take}.wav'.",
    ),
    click.option("--encoding", metavar="NAME", help="The encoding of text that is not Unicode."),
    click.option("--channel", type=int, metavar="N", help="Use only this channel, from 1."),
    speaker_labels_option,
)

system_options = _together(
    click.option(
        "--system",
        multiple=True,
        metavar="NAME|RECIPE.toml",
        help="The system to use (default dtw). Repeat it to give several.",
    ),
    click.option(
        "--set",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a setting, such as templates.count=8. It can be repeated.",
    ),
    click.option("--lexicon", metavar="FILE", help="Pronunciations: CMUdict, Kaldi or IPA."),
    click.option("--vocabulary", metavar="FILE", help="The candidate words, one a line."),
    click.option(
        "--language",
        metavar="CODE",
        help="The language of words that the lexicon lacks (default en-us).",
    ),
    click.option(
        "--preselect",
        metavar="NAME[:KEEP]",
        help="Match only a short list; KEEP is a count or a share, e.g. coarse:5%.",
    ),
    click.option(
        "--adapt",
        is_flag=True,
        default=None,
        help="Adapt to each test speaker from their clips, never from their labels.",
    ),
    click.option(
        "--open-set",
        is_flag=True,
        default=None,
        help="Turn away the words that are not in --vocabulary.",
    ),
    click.option(
        "--far",
        metavar="RATE",
        help="The false-accept rate that the threshold aims at (default 5%).",
    ),
    click.option("--train-noise", metavar="PATH", help="Noise for training: a file or a folder."),
    click.option("--snr", metavar="DB[,DB...]", help="Signal-to-noise ratios; default 20."),
    click.option(
        "--seed", type=int, metavar="N", help="The seed of every random choice (default 0)."
    ),
    click.option("--strict", is_flag=True, default=None, help="Stop at an unreadable clip."),
)

test_options = _together(
    click.option(
        "--protocol",
        metavar="NAME",
        help="speaker-folds[:K] (default), leave-speaker-out, seen-speakers, "
        "speaker-dependent[:TAKES], clip-folds[:K] (default for unknown speakers) or split.",
    ),
    click.option("--test", metavar="CORPUS", help="Test on this, in place of a protocol."),
    click.option("--shots", metavar="K[,K...]", help="Train on only K clips of each word."),
    click.option(
        "--episodes", type=int, metavar="N", help="How often those clips are drawn (default 10)."
    ),
    click.option("--test-noise", metavar="PATH", help="Also test in each of these noises."),
    click.option(
        "--sweep",
        multiple=True,
        metavar="KEY=V1,V2,...",
        help="Try each value of a setting. It can be repeated.",
    ),
    click.option(
        "--audio/--no-audio", default=None, help="Put recordings of errors in the report (default)."
    ),
)

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A running Dask scheduler, or its scheduler file."
)
store_option = click.option(
    "--store",
    metavar="URL",
    help="Where to cache features and models (default: your cache folder).",
)
wait_option = click.option(
    "--wait",
    type=click.FloatRange(0, 10**7, min_open=True),
    metavar="SECONDS",
    help="How long to wait for a scheduler (default 10) and a worker (30; 3600 in a queue).",
)

cluster_options = _together(
    scheduler_option,
    wait_option,
    store_option,
    click.option(
        "--chunk-size", type=int, metavar="CLIPS", help="The clips in one task (default 256)."
    ),
    click.option("--performance-report", metavar="FILE", help="Save Dask's report of the run."),
)

place_options = _together(
    click.option(
        "--threads", type=int, metavar="N", help="Run on this many threads (default: one a core)."
    ),
    click.option("--workers", type=int, metavar="N", help="Start local workers, with a dashboard."),
    cluster_options,
)

experiment_options = _together(system_options, test_options, corpus_options, place_options)
submit_options = _together(system_options, test_options, corpus_options, cluster_options)

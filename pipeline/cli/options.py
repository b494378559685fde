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
    help="Trust or ignore the speaker labels. By default (auto), labels that cannot be those "
    "of real speakers are left out.",
)

corpus_options = _together(
    click.option(
        "--pattern",
        metavar="PATTERN",
        help="Read labels from file paths, as in '{word}_{speaker}_{take}.wav'.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="Read text that is not Unicode in this encoding."
    ),
    click.option("--channel", type=int, metavar="N", help="Use only this channel, counted from 1."),
    speaker_labels_option,
)

system_options = _together(
    click.option(
        "--system",
        multiple=True,
        metavar="NAME|RECIPE.toml",
        help="Use this system (default dtw). Repeat it to give several; A+B fuses two.",
    ),
    click.option(
        "--set",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a setting, such as templates.count=8. It can be repeated.",
    ),
    click.option(
        "--lexicon",
        metavar="FILE",
        help="Take pronunciations from this CMUdict, Kaldi or IPA file.",
    ),
    click.option(
        "--vocabulary",
        metavar="FILE",
        help="Take the candidate words from this file, one on each line.",
    ),
    click.option(
        "--language",
        metavar="CODE",
        help="Pronounce and spell words in this language (default en-us).",
    ),
    click.option(
        "--preselect",
        metavar="NAME[:KEEP]",
        help="Match only this preselector's short list. KEEP is a count, or a share such as 5%.",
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
        help="Set the threshold of --open-set for this false-accept rate (default 5%).",
    ),
    click.option(
        "--train-noise",
        metavar="PATH",
        help="Train in this noise, or in each noise of this folder.",
    ),
    click.option(
        "--snr",
        metavar="DB[,DB...]",
        help="Add noise at these signal-to-noise ratios (default 20).",
    ),
    click.option(
        "--seed", type=int, metavar="N", help="Seed every random choice with this (default 0)."
    ),
    click.option("--strict", is_flag=True, default=None, help="Stop at an unreadable clip."),
)

test_options = _together(
    click.option(
        "--protocol",
        metavar="NAME",
        help="Divide the clips into training and test by speaker-folds[:K] (the default), "
        "leave-speaker-out, seen-speakers, speaker-dependent[:TAKES], clip-folds[:K] (the default "
        "for unknown speakers) or split.",
    ),
    click.option("--test", metavar="CORPUS", help="Test on this corpus, in place of a protocol."),
    click.option("--shots", metavar="K[,K...]", help="Train on only K clips of each word."),
    click.option(
        "--episodes",
        type=int,
        metavar="N",
        help="Draw the clips of --shots this many times (default 10).",
    ),
    click.option(
        "--test-noise",
        metavar="PATH",
        help="Also test in this noise, or in each noise of this folder.",
    ),
    click.option(
        "--sweep",
        multiple=True,
        metavar="KEY=V1,V2,...",
        help="Try each value of a setting. It can be repeated.",
    ),
    click.option(
        "--audio/--no-audio",
        default=None,
        help="Put recordings of errors in the report (the default), or leave them out.",
    ),
)

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Use the Dask scheduler at this address, or in this scheduler file.",
)
store_option = click.option(
    "--store",
    metavar="URL",
    help="Use this folder or URL as the store (default: WORDBENCH_STORE, or your cache folder).",
)
wait_option = click.option(
    "--wait",
    type=click.FloatRange(0, 10**7, min_open=True),
    metavar="SECONDS",
    help="Wait this long for a scheduler (default 10) and a worker (30, or 3600 in a queue).",
)

cluster_options = _together(
    scheduler_option,
    wait_option,
    store_option,
    click.option(
        "--chunk-size",
        type=int,
        metavar="CLIPS",
        help="Store and process clips in chunks of this many (default 256).",
    ),
    click.option(
        "--performance-report", metavar="FILE", help="Save Dask's performance report in this file."
    ),
)

place_options = _together(
    click.option(
        "--threads",
        type=int,
        metavar="N",
        help="Run on this many threads (default: one for each core).",
    ),
    click.option(
        "--workers", type=int, metavar="N", help="Start this many local workers, with a dashboard."
    ),
    cluster_options,
)

experiment_options = _together(system_options, test_options, corpus_options, place_options)
submit_options = _together(system_options, test_options, corpus_options, cluster_options)

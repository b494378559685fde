"""``wordbench demo``."""

import os
from typing import Any

import click

from .evaluate import run_and_show
from .options import given, place_options

# Letters whose names rhyme, the classic hard vocabulary, and two more confusable pairs.
WORDS = {
    "b": "bee",
    "d": "dee",
    "g": "gee",
    "p": "pee",
    "t": "tee",
    "v": "vee",
    "m": "em",
    "n": "en",
    "five": "five",
    "nine": "nine",
}
SPEAKERS, TAKES = 12, 4
ROOMS_DB = (26, 8)
"""The speakers' rooms range between these signal-to-noise ratios."""
SYSTEMS = ("dtw", "etp")


@click.command("demo")
@click.option(
    "--out",
    default="wordbench-demo",
    show_default=True,
    metavar="DIR",
    help="Write the corpus and the run to this folder.",
)
@place_options
def demo_command(out: str, **options: Any) -> None:
    """Compare two systems on a synthetic corpus; it needs no download."""
    from ...storage.runs import RunFolder
    from ..workflows.synthetic import speak_corpus, write_noises

    RunFolder.claim(out)
    corpus, noises = os.path.join(out, "corpus"), os.path.join(out, "noise")
    click.echo("Speaking ten confusable words in twelve synthetic voices with eSpeak NG...")
    speak_corpus(corpus, WORDS, speakers=SPEAKERS, takes=TAKES, snrs_db=ROOMS_DB)
    write_noises(noises, "test")
    task = {
        "system": SYSTEMS,
        "test_noise": os.path.join(noises, "office.wav"),
        "snr": (20, 15, 10),
    }
    run_and_show({"corpus": corpus, "out": out, **task, **given(options)}, "In the options")
    click.echo("These voices are synthetic, and say little about real speech.")
    click.echo("Next: wordbench evaluate YOUR_RECORDINGS --out run")

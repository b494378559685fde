"""``wordbench demo``."""

import os
from typing import Any

import click

from .evaluate import run_and_show
from .options import given, place_options

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@click.command("demo")
@click.option("--out", default="wordbench-demo", show_default=True, metavar="DIR")
@place_options
def demo_command(out: str, **options: Any) -> None:
    """Speak a synthetic corpus and evaluate it; needs no download."""
    from ...storage.runs import RunFolder
    from ..workflows.synthetic import speak_corpus

    RunFolder.claim(out)
    corpus = os.path.join(out, "corpus")
    click.echo("Speaking ten digits in twelve synthetic voices with eSpeak NG...")
    speak_corpus(corpus, DIGITS, speakers=12, takes=4)
    run_and_show({"corpus": corpus, "out": out, **given(options)}, "In the options")
    click.echo("These voices are synthetic, and say little about real speech.")
    click.echo("Next: wordbench evaluate YOUR_RECORDINGS --out run")

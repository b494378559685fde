"""What ``--adapt`` gains or loses when each speaker says only a few clips or a few of the words.

Every test speaker is cut into several smaller ones, so each column tests the same clips. For other
systems, or less of a corpus: ``python -m benchmarks.adaptation --help``.
"""

import argparse
import random
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import soundfile

from wordbench.pipeline import evaluate
from wordbench.storage.audio import read_clips
from wordbench.storage.corpora import read_corpus
from wordbench.storage.runs import csv_text

FOLDS = 5
# How many clips, or all takes of how many words, one speaker says.
CASES = {
    "1 clip": ("clips", 1),
    "2 clips": ("clips", 2),
    "5 clips": ("clips", 5),
    "1 word": ("words", 1),
    "2 words": ("words", 2),
    "5 words": ("words", 5),
    "all": ("words", 10**9),
}
IN_TRAINING_TOO = "2 words*"
COLUMNS = (*CASES, IN_TRAINING_TOO)
RECIPES = {"template": {"method": "fixed-templates"}}


def regrouped(clips: list, unit: str, size: int) -> list[tuple[str, str, str]]:
    """Manifest rows in which each speaker has become several, with ``size`` units each."""
    units = defaultdict(lambda: defaultdict(list))
    for clip in clips:
        units[clip.speaker][clip.word if unit == "words" else clip.path].append(clip)
    rows = []
    for speaker, own in units.items():
        shuffled = random.Random(speaker).sample(list(own.values()), len(own))
        for number, together in enumerate(shuffled):
            rows += [(c.source, f"{speaker}-part{number // size}", c.word) for c in together]
    return rows


def as_wav(corpus: Path, takes: int, folder: Path) -> list:
    """The first takes of each word by each speaker. Every regrouping reads the files again."""
    by_pair = defaultdict(list)
    for clip in sorted(read_corpus(corpus).clips, key=lambda clip: clip.path):
        by_pair[clip.speaker, clip.word].append(clip)
    clips = [clip for own in by_pair.values() for clip in own[:takes]]
    for number, clip in enumerate(clips):
        if not clip.source.endswith(".wav") or clip.start_s is not None:
            (audio,), file = read_clips([clip]), folder / f"{number:07}.wav"
            soundfile.write(file, audio.samples, audio.rate_hz, "FLOAT")
            clips[number] = replace(clip, source=str(file))
    return clips


def measure(
    clips: list, system: str, folds: int, columns: tuple[str, ...], **options: object
) -> dict[str, float]:
    """Percent right without adaptation, and with it in each of the ``columns``."""
    speakers = sorted({clip.speaker for clip in clips})
    options |= {"recipes": {system: RECIPES[system]}} if system in RECIPES else {"system": system}
    correct, total = defaultdict(int), 0
    with tempfile.TemporaryDirectory() as name:
        train_file, test_file = Path(name, "train.csv"), Path(name, "test.csv")
        for fold in range(folds):
            tested = set(speakers[fold::FOLDS])
            train = [clip for clip in clips if clip.speaker not in tested]
            test = [clip for clip in clips if clip.speaker in tested]
            total += len(test)
            for column in ("none", *columns):
                case = CASES.get(column.rstrip("*"), CASES["all"])
                whole = case if column == IN_TRAINING_TOO else CASES["all"]
                for file, part, cut in ((train_file, train, whole), (test_file, test, case)):
                    text = csv_text(("path", "speaker", "word"), regrouped(part, *cut))
                    file.write_text(text, encoding="utf-8")
                result = evaluate(
                    train_file,
                    test=test_file,
                    adapt=column != "none",
                    speaker_labels="trust",
                    progress=False,
                    **options,
                )
                correct[column] += result.evaluations[0].correct
    return {column: 100 * count / total for column, count in correct.items()}


def report(
    corpora: list[Path],
    systems: list[str],
    folds: int = FOLDS,
    takes: int = 50,
    columns: tuple[str, ...] = COLUMNS,
    **options: object,
) -> None:
    print(f"{'':24}" + "".join(f"{column:>9}" for column in ("none", *columns)) + "    worst")
    for corpus in corpora:
        with tempfile.TemporaryDirectory() as folder:
            clips = as_wav(corpus, takes, Path(folder))
            for system in systems:
                own = {"store": Path(folder, "store"), **options}
                found = measure(clips, system, folds, columns, **own)
                worst = min(found[column] for column in columns) - found["none"]
                figures = "".join(f"{value:9.1f}" for value in found.values())
                print(f"{corpus.name:10}{Path(system).stem:14}{figures}{worst:+9.1f}", flush=True)
    if IN_TRAINING_TOO in columns:
        print("* The training speakers say two words each as well.")


def main(corpora: Path) -> None:
    report([corpora / name for name in ("fsdd", "commands", "arabic")], ["dtw", "template"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("systems", nargs="+", help="systems or recipe files, or template")
    parser.add_argument("--folds", type=int, default=FOLDS, help="how many of the five to run")
    parser.add_argument("--takes", type=int, default=50, help="the most of a word by a speaker")
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=COLUMNS)
    parser.add_argument("--lexicon", type=Path)
    parser.add_argument("--store", type=Path)
    parser.add_argument("--threads", type=int)
    given = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    report([given.pop("corpus")], **given)

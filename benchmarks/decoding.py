"""The syllable system's speed beside PocketSphinx, its memory, and 50,000 words.

Run ``python -m benchmarks.decoding [CORPORA]``. Decoding is timed in processor time on one core,
from the audio file to the word, and the systems take turns. Whole tasks run as commands.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import pocketsphinx
import psutil

from benchmarks.commands import default_corpora
from wordbench.pipeline import train

from .commands import evaluated

SAMPLE_CLIPS, TURNS = 120, 4
LARGE_VOCABULARY = 50_000
SYSTEMS = {
    "pocketsphinx": {"system": "pocketsphinx"},
    "syllable": {"system": "syllable"},
    "syllable after coarse:17%": {"system": "syllable", "preselect": "coarse:17%"},
}


def main(corpora: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch), Path(scratch) / "store"
        print("The new-speaker task on two threads, with --adapt")
        words = corpora / "words" / "vocabulary-5168.txt"
        whole_task("5,168 words, empty store", corpora, words, corpora / "english.dict", folder)
        large_task(corpora, folder)
        decoding(corpora, store)


def whole_task(title: str, corpora: Path, words: Path, lexicon: Path, folder: Path) -> None:
    timing, (found,) = evaluated(
        corpora / "words" / "new-speakers-train.csv",
        folder,
        *("--test", corpora / "words" / "new-speakers-test.csv", "--system", "syllable"),
        *("--vocabulary", words, "--lexicon", lexicon, "--adapt", "--threads", "2"),
    )
    print(
        f"{title}: {timing.wall_s:.0f} s ({timing.cpu_s:.0f} s of processor time), "
        f"peak {timing.peak_mb:.0f} MB, {found['accuracy']:.1%} right",
        flush=True,
    )


def large_task(corpora: Path, folder: Path) -> None:
    """The 5,168 words, and others from PocketSphinx's dictionary that sound like none of them."""
    own = (corpora / "english.dict").read_text().splitlines()
    words = set((corpora / "words" / "vocabulary-5168.txt").read_text().split())
    listed = {line.split()[0] for line in own}
    sounds = {_sound(line) for line in own}
    bundled = Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict"))
    others = {
        _sound(line): line
        for line in bundled.read_text().splitlines()
        if (word := line.split()[0]).isalpha() and word not in listed and _sound(line) not in sounds
    }
    lines, wanted = list(others.values()), LARGE_VOCABULARY - len(words)
    added = [lines[at * len(lines) // wanted] for at in range(wanted)]
    words |= {line.split()[0] for line in added}
    (folder / "large.txt").write_text("\n".join(sorted(words)))
    (folder / "large.dict").write_text("\n".join(own + added))
    title = f"{len(words):,} words, features stored"
    whole_task(title, corpora, folder / "large.txt", folder / "large.dict", folder)


def _sound(line: str) -> tuple[str, ...]:
    return tuple(symbol.rstrip("012") for symbol in line.split()[1:])


def processor_seconds() -> float:
    """Those of this process and of its children, in which PocketSphinx decodes."""
    children = (child.cpu_times() for child in psutil.Process().children())
    return time.process_time() + sum(times.user + times.system for times in children)


def decoding(corpora: Path, store: Path) -> None:
    words = corpora / "words"
    with open(words / "new-speakers-test.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    rows = rows[:: len(rows) // SAMPLE_CLIPS][:SAMPLE_CLIPS]
    task = {"vocabulary": words / "vocabulary-5168.txt", "lexicon": corpora / "english.dict"}
    models = {
        name: train(words / "new-speakers-train.csv", store=store, progress=False, **task, **own)
        for name, own in SYSTEMS.items()
    }
    seconds, right = dict.fromkeys(models, 0.0), dict.fromkeys(models, 0)
    for model in models.values():
        model.recognize(words / rows[0]["path"])
    for turn in range(TURNS):
        part = rows[turn::TURNS]
        for name, model in models.items():
            started = processor_seconds()
            found = model.recognize(*(words / row["path"] for row in part))
            seconds[name] += processor_seconds() - started
            right[name] += sum(f.word == row["word"] for f, row in zip(found, part, strict=True))
    print(f"Decoding {len(rows)} clips of new speakers among 5,168 words, without --adapt")
    for name in models:
        print(
            f"{name:26} {1000 * seconds[name] / len(rows):6.1f} ms a clip, "
            f"{seconds['pocketsphinx'] / seconds[name]:4.1f} times PocketSphinx's speed, "
            f"{right[name] / len(rows):.1%} right"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora())

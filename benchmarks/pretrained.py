"""The pretrained systems on new speakers. The runs share a store, so fusions reuse costs."""

import tempfile
from pathlib import Path

from .accuracy import PROTOCOLS
from .commands import evaluated

SMALL = {"fsdd": ("whisper",), "commands": ("whisper",), "arabic": ()}
LARGE = ("whisper", "wav2vec2", "whisper+wav2vec2")
WIDEST = "syllable+whisper+wav2vec2"
LARGER_WHISPER = ("--set", "members.whisper.encoder.model=openai/whisper-small")


def large_task(corpora: Path) -> tuple[object, ...]:
    """The options of the task of 5,168 words, after its training corpus."""
    words = corpora / "words"
    return (
        *("--test", words / "new-speakers-test.csv", "--lexicon", corpora / "english.dict"),
        *("--vocabulary", words / "vocabulary-5168.txt"),
    )


def main(corpora: Path) -> None:
    cases: list[tuple[Path, tuple[object, ...], str]] = [
        (corpora / name, ("--protocol", protocol), system)
        for name, protocol in PROTOCOLS.items()
        for system in ("neural-dtw", *SMALL[name], "neural-best")
    ]
    words, task = corpora / "words/new-speakers-train.csv", large_task(corpora)
    cases += [*((words, task, s) for s in LARGE), (words, (*task, *LARGER_WHISPER), WIDEST)]
    with tempfile.TemporaryDirectory() as folder:
        for corpus, options, system in cases:
            timing, (found,) = evaluated(corpus, Path(folder), *options, "--system", system)
            print(
                f"{corpus.stem:20}{system:28}{found['accuracy']:8.2%}{timing.peak_mb:6.0f} MB",
                flush=True,
            )

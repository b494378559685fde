"""What coarse costs as the vocabulary grows, beside the time that its front end takes.

python -m benchmarks.preselection [CORPORA]

It is trained on the same-speakers task, and scores 200 test clips on one thread. Words beyond the
5,168 are made up from the halves of two real ones.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.commands import default_corpora
from wordbench.pipeline import train
from wordbench.stages.phonetics.durations import with_durations
from wordbench.stages.recognizer import Search
from wordbench.stages.training import FEATURES
from wordbench.stages.vocabulary import Pronunciation, Vocabulary
from wordbench.storage.audio import read_audio
from wordbench.storage.corpora import read_corpus

SIZES = (1478, 5168, 50000)
CLIPS = 200


def _resized(vocabulary: Vocabulary, size: int) -> Vocabulary:
    random, lexicon = np.random.default_rng(0), dict(vocabulary.lexicon)
    words = [vocabulary.words[at] for at in random.permutation(len(vocabulary))[:size]]
    for pair in random.integers(len(vocabulary), size=(size - len(words), 2)):
        first, second = (lexicon[vocabulary.words[at]][0].phones for at in pair)
        phones = first[: len(first) // 2 + 1] + second[len(second) // 2 :]
        words.append(f"made up {len(words)}")
        lexicon[words[-1]] = (with_durations(Pronunciation(phones)),)
    return Vocabulary(tuple(words), lexicon)


def _fastest_s(action: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return min(times)


def main(corpora: Path) -> None:
    with TemporaryDirectory() as store:
        model = train(
            corpora / "words/same-speakers-train.csv",
            system="coarse",
            lexicon=corpora / "english.dict",
            vocabulary=corpora / "words/vocabulary-5168.txt",
            store=store,
            threads=1,
            progress=False,
        )
    recognizer, context = model.system.recognizer, model.contexts[0]
    front_end = recognizer.front_ends(context.rate_hz)[FEATURES]
    test = read_corpus(str(corpora / "words/same-speakers-test.csv")).clips[:CLIPS]
    sounds = [read_audio(clip.source) for clip in test]
    with threadpool_limits(1):
        clips = [{FEATURES: found.frames} for found in front_end.extract_batch(sounds)]
        analysis_s = _fastest_s(partial(front_end.extract_batch, sounds))
        print(" words  compiling  matching a clip  times the front end")
        for size in SIZES:
            own = replace(context, vocabulary=_resized(context.vocabulary, size))
            build = partial(recognizer.matcher, model.arrays[0], own)
            matching_s = _fastest_s(partial(build().costs, clips, Search()))
            print(
                f"{size:6,} {_fastest_s(build):8.2f} s {1000 * matching_s / CLIPS:13.2f} ms"
                f" {matching_s / analysis_s:20.1f}"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora())

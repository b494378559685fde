"""The matching speed of etp beside that of dtw, on the same clips in one run.

python -m benchmarks.profiles [CORPORA]

Each system is trained on five speakers of fsdd and scores the sixth. The time is that of the
matcher and of any preselector's, from a clip's features to its costs, on one thread.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.commands import default_corpora
from wordbench.pipeline.config.experiment import Experiment
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.config.systems import System
from wordbench.stages.arrays import Array, Arrays, Audio
from wordbench.stages.decision import short_lists
from wordbench.stages.recognizer import Matcher, Recognizer, Search
from wordbench.stages.training import FEATURES, Context, Example, Streams
from wordbench.stages.vocabulary import Vocabulary
from wordbench.storage.audio import read_audio
from wordbench.storage.corpora import read_corpus

SYSTEMS = ("dtw", "etp", "etp-paper")
RATE_HZ = 8000
ROUNDS = 15

Labelled = Sequence[tuple[Audio, str]]


def _examples(recognizer: Recognizer, clips: Labelled) -> list[Example]:
    front_end = recognizer.front_ends(RATE_HZ)[FEATURES]
    examples = (Example({FEATURES: front_end.extract(a).frames}, word, 0) for a, word in clips)
    return [example for example in examples if len(example.streams[FEATURES])]


def _ready(
    recognizer: Recognizer, training: Labelled, test: Labelled
) -> tuple[Matcher, list[Streams]]:
    context = Context(Vocabulary(tuple(sorted({word for _, word in training}))), RATE_HZ, 1)
    examples = _examples(recognizer, training)
    model: Arrays = {}
    for step in recognizer.training_steps(adapt=False):
        model = step.update(model, step.collect(model, examples, context), context)
    return recognizer.matcher(model, context), [e.streams for e in _examples(recognizer, test)]


def _scorer(system: System, training: Labelled, test: Labelled) -> Callable[[], Array]:
    matcher, clips = _ready(system.recognizer, training, test)
    preselector = system.preselector
    if preselector is None:
        return lambda: matcher.costs(clips, Search(system.decision.k))
    ranker, cues = _ready(preselector.recognizer, training, test)

    def score() -> Array:
        ranks = ranker.costs(cues, Search())
        kept = short_lists(ranks, preselector.count(ranks.shape[1]))
        return matcher.costs(clips, Search(system.decision.k, kept))

    return score


def main(corpora: Path) -> None:
    clips = read_corpus(str(corpora / "fsdd")).clips
    held_out = max(clip.speaker for clip in clips)
    training = [(read_audio(c.source), c.word) for c in clips if c.speaker != held_out]
    test = [(read_audio(c.source), c.word) for c in clips if c.speaker == held_out]
    with threadpool_limits(1):
        systems = resolve_systems(Experiment(corpus="fsdd", system=SYSTEMS))
        scorers = {system.name: _scorer(system, training, test) for system in systems}
        fastest_s = dict.fromkeys(scorers, float("inf"))
        # In turns, so that a change in the machine's load reaches every system.
        for _ in range(ROUNDS):
            for name, score in scorers.items():
                started = time.process_time()
                count = len(score())
                fastest_s[name] = min(fastest_s[name], (time.process_time() - started) / count)
    print("system     CPU a clip  times as fast as dtw")
    for name, seconds in fastest_s.items():
        print(f"{name:<10} {1e6 * seconds:7.1f} µs  {fastest_s['dtw'] / seconds:20.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora())

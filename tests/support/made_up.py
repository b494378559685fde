"""Results of any size from made-up predictions, for tests of what is drawn from them."""

import numpy as np

from wordbench.pipeline.reports.result import Result
from wordbench.pipeline.results.result import CorpusSummary, Evaluation
from wordbench.pipeline.results.tally import Prediction, Predictions, Tally


def result_of(systems, **fields):
    """From lists of ``Prediction`` by system name."""
    first = next(iter(systems.values()))
    words = {row.word for row in first}
    size = fields.pop("vocabulary_size", len(words))
    evaluations = []
    for name, rows in systems.items():
        rows = [row._replace(top_word=row.predicted) for row in rows]
        table = Predictions.of(sorted(rows, key=lambda row: (row.episode or 0, row.path)))
        evaluations.append(Evaluation(name, "clean", table, Tally.of(table), vocabulary_size=size))
    speakers = len({row.speaker for row in first})
    corpus = CorpusSummary("made-up", "manifest", "", len(first), speakers, len(words), False)
    return Result(evaluations, [corpus], "speaker-folds", size, **fields)


def with_counts(correct, clips):
    """Speaker ``i`` has ``clips`` clips, of which the first ``correct[i]`` are right."""
    return [
        Prediction("1", f"{speaker}/{take}", f"s{speaker}", "yes", "yes" if take < count else "no")
        for speaker, count in enumerate(correct)
        for take in range(clips)
    ]


def at_random(speakers, clips_each, words, seed=0):
    generator, rows = np.random.default_rng(seed), []
    for speaker, skill in enumerate(generator.beta(8, 2, speakers)):
        for take in range(clips_each):
            word = (speaker * clips_each + take) % words
            right = generator.random() < skill
            rank = 1 if right else min(words, 2 + int(generator.pareto(0.6)))
            answer = word if right else (word + generator.integers(1, 4)) % words
            labels = (f"speaker{speaker}", f"word{word}", f"word{answer}")
            margin = round(generator.random() * (0.5 if right else 0.15), 6)
            rows.append(Prediction("1", f"speaker{speaker}/{take}.wav", *labels, rank, margin))
    return rows

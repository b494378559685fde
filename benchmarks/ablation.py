"""What each part of ``best`` is worth, on the development task.

It trains on the eight speakers of ``commands`` who have the most clips and tests on all the rest.
That is quick, and it is where parts matter most: few voices and microphones to learn from.
"""

import tempfile
from collections import Counter
from pathlib import Path

from wordbench.pipeline import evaluate
from wordbench.stages.recognizers.best.augmentation import Perturbation
from wordbench.storage.corpora import read_corpus
from wordbench.storage.runs import csv_text

TRAINING_SPEAKERS = 8
UNVARIED = dict.fromkeys(Perturbation.model_fields, 0)
RECIPES = {
    "dtw without its projection": {"base": "dtw", "projection": {"dims": 0}},
    "dtw": {"base": "dtw"},
    "best": {"base": "best"},
    "without templates": {"base": "best", "fusion": {"templates": 0}},
    "without warped views of the test clip": {"base": "best", "fusion": {"warp": 0}},
    "one network, mean removed": {"base": "best", "network": {"mean_removal": [1]}},
    "one network, mean kept": {"base": "best", "network": {"mean_removal": [0]}},
    "at 8 kHz": {"base": "best", "spectrum": {"rate_hz": 8000}},
    "without smoothing": {"base": "best", "network": {"cepstra": 40}},
    "without drift and sway": {"base": "best", "perturbation": {"drift": 0, "sway_db": 0}},
    "without formant warps": {"base": "best", "perturbation": {"warp": 0, "bend": 0, "drift": 0}},
    "without any augmentation": {"base": "best", "perturbation": UNVARIED},
    "--adapt, normalisation only": {"base": "best", "adapt": True, "self_training": {"rounds": 0}},
    "--adapt": {"base": "best", "adapt": True},
}


def main(corpora: Path) -> None:
    clips = read_corpus(corpora / "commands").clips
    training = dict(Counter(clip.speaker for clip in clips).most_common(TRAINING_SPEAKERS))
    rows = [
        (c.source, c.speaker, c.word, "train" if c.speaker in training else "test") for c in clips
    ]
    with tempfile.TemporaryDirectory() as folder:
        manifest = Path(folder, "manifest.csv")
        manifest.write_text(csv_text(("path", "speaker", "word", "split"), rows), encoding="utf-8")
        result = evaluate(manifest, protocol="split", recipes=RECIPES, store=Path(folder, "store"))
    print(f"{sum(training.values())} training clips, {result.evaluations[0].clips} test clips")
    for evaluation in result.evaluations:
        print(f"{evaluation.system:40}{evaluation.accuracy:7.1%}")

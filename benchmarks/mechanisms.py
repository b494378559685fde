"""What each mechanism of a paper is worth: its system on real speech, with one switched off.

For one paper: ``python -m benchmarks.mechanisms CORPORA PAPER [STORE]``.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from wordbench.pipeline import evaluate
from wordbench.pipeline.config.recipes import merged, nest
from wordbench.stages.recognizers.fuzzy.automata import Automata
from wordbench.stages.recognizers.phoneme_dp.dictionary import Dictionary
from wordbench.storage.corpora import read_corpus
from wordbench.storage.runs import csv_text

TAKES = 20
FIXED_ENDS = {"features.endpoints.enabled": True, "search.outside_cost": 1000}
OWN_MEANS = FIXED_ENDS | {"training.mean_prior": 1}
SWITCHED_OFF = {
    "etp": {
        "endpoints": {"features.endpoints.enabled": False},
        "initial classifier": {"preselect": "none"},
        "five bands": {"features.band_edges_hz": [150, 3200]},
        "time segments": {"features.segments": 1},
        "clustering": {"templates.count": 1},
        "second pass": {"decision.k": 1},
        "rejection": {"decision.reject_margin": 0},
    },
    "phoneme-dp": {
        "primary segmentation": {"segmentation.firmness": 0, "segmentation.bayes": "all"},
        "vowel rejection": {"segmentation.vowel_rejection": 1000},
        "long transients": {"segmentation.long_transient_ms": 10000},
        "dips": {"segmentation.dip_db": 1000},
        "smoothing": {"segmentation.switch_cost": 0, "segmentation.shortest_ms": 0},
        "finer segments": {"segmentation.longest_ms": 0},
        "silence at the ends": {"segmentation.edge_silence_ms": 0},
        "second candidate": {"segmentation.temperature": 1e-6},
        "graded similarity": {"similarity.voiced_mean": 5},
        "asymmetry": {"similarity.asymmetry": 0},
        "sub-phonemes": {f"dictionary.{rule}": 0 for rule in Dictionary.model_fields},
        "restriction 4": {"matching.three_segments_ms": 10000},
        "restriction 6": {"matching.duration_penalty": 0},
    },
    "fuzzy": {
        "growth": {"growth.automata": 0},
        "new automata": {"growth.min_misses": 10**6},
        "given second stage": {
            f"automata.network.{name}.where": []
            for name, automaton in Automata().network
            if "anchor" not in automaton.where
        },
        "high band": {"features.high_band_hz": [80, 800]},
        "lesser labels": {"matching.form": "deterministic"},
    },
    "coarse": {
        "logarithmic bands": {"features.log_bands": 0},
        "principal components": {"perceptrons.components": 186},
        "clear maximum": {"segmenter.clear_lead": 0},
        "context rules": {"segmenter.shortest_ms": 0, "segmenter.transition_ms": 0},
        "final rule": {"segmenter.final_ms": 0},
        "subsegments": {"segmenter.subsegment_ms": 200},
        "fitted durations": {"compiler.durations": "rule"},
        "vocalic weight": {"distances.vocalic_weight": 1},
        "warping penalties": {"matching.stay_cost": 0, "matching.skip_cost": 0},
    },
    "syllable": {
        "spotting": FIXED_ENDS,
        "spotting and unwarped frames": FIXED_ENDS | {"syllables.alignment": "anchored"},
        "spotting and discriminative frames": FIXED_ENDS | {"syllables.alignment": "free"},
        "spotting and prior": OWN_MEANS,
        "spotting, prior and unwarped frames": OWN_MEANS | {"syllables.alignment": "anchored"},
        "spotting, prior and discriminative frames": OWN_MEANS | {"syllables.alignment": "free"},
        "spotting and own syllables": FIXED_ENDS | {"syllables.min_examples": 10**6},
        "spotting and full blocks": FIXED_ENDS | {"training.covariance": "diagonal"},
    },
}


def task(paper: str, corpora: Path, folder: Path) -> dict[str, object]:
    """The words task for coarse, a third of commands for fuzzy, and else 20 takes of fsdd."""
    if paper == "coarse":
        return {
            "corpus": corpora / "words/same-speakers-train.csv",
            "test": corpora / "words/same-speakers-test.csv",
            "vocabulary": corpora / "words/vocabulary-1478.txt",
            "lexicon": corpora / "english.dict",
        }
    clips = read_corpus(corpora / ("commands" if paper == "fuzzy" else "fsdd")).clips
    speakers = sorted({clip.speaker for clip in clips})
    kept, rows, seen = set(speakers[1::3] if paper == "fuzzy" else speakers), [], Counter()
    for clip in sorted(clips, key=lambda clip: clip.path):
        seen[clip.speaker, clip.word] += 1
        if clip.speaker in kept and seen[clip.speaker, clip.word] <= TAKES:
            rows.append((clip.source, clip.speaker, clip.word))
    manifest = folder / f"{paper}.csv"
    manifest.write_text(csv_text(("path", "speaker", "word"), rows), encoding="utf-8")
    lexicon = corpora / ("english.dict" if paper == "fuzzy" else "digits.dict")
    return {"corpus": manifest, "protocol": "speaker-folds:3", "lexicon": lexicon}


def report(paper: str, corpora: Path, store: Path | None = None) -> None:
    recipes = {
        f"without {name}": merged({"base": f"{paper}-paper"}, *map(nest, off, off.values()))
        for name, off in SWITCHED_OFF[paper].items()
    }
    with tempfile.TemporaryDirectory() as name:
        options = task(paper, corpora, Path(name)) | {"store": store or Path(name, "store")}
        systems = [f"{paper}-paper", *recipes]
        result = evaluate(**options, system=systems, recipes=recipes, threads=1, progress=False)
    whole = result.evaluations[0]
    print(f"{whole.clips} clips; {'in the top 5%' if paper == 'coarse' else 'accuracy'}")
    for own in result.evaluations:
        share = own.top_percent(5) if paper == "coarse" else own.accuracy
        changed = sum(
            a != b
            for a, b in zip(own.predictions.predicted, whole.predictions.predicted, strict=True)
        )
        print(f"{own.system:52}{share:7.1%}{changed:6} answers change", flush=True)


def main(corpora: Path) -> None:
    for paper in SWITCHED_OFF:
        report(paper, corpora)


if __name__ == "__main__":
    report(sys.argv[2], Path(sys.argv[1]), *map(Path, sys.argv[3:4]))

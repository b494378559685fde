"""A result as the files of a run folder."""

from dataclasses import asdict
from typing import Any

from ...storage.runs import RunFolder, csv_text
from ..result import Evaluation, Result
from ..tally import Prediction
from .page import render_page


def write_run(folder: RunFolder, result: Result) -> None:
    predictions = (
        (e.system, e.condition, *row) for e in result.evaluations for row in e.predictions
    )
    speakers = (
        (e.system, e.condition, name, t.clips[name], t.correct[name], t.rejected[name], f"{a:.6f}")
        for e in result.evaluations
        for t in [e.tally]
        for name, a in e.per_speaker.items()
    )
    files = {
        "experiment.toml": result.experiment,
        "predictions.csv": csv_text(("system", "condition", *Prediction._fields), predictions),
        "speakers.csv": csv_text(
            ("system", "condition", "speaker", "clips", "correct", "rejected", "accuracy"), speakers
        ),
        "skipped.csv": csv_text(("path", "reason"), ((s.path, s.reason) for s in result.skipped)),
        "report.html": render_page(result),
    }
    folder.write(files, _document(result))


def _document(result: Result) -> dict[str, Any]:
    return {
        "versions": result.versions,
        "synthetic": result.synthetic,
        "corpora": [asdict(corpus) for corpus in result.corpora],
        "protocol": result.protocol,
        "vocabulary_size": result.vocabulary_size,
        "warnings": result.warnings,
        "skipped": [asdict(entry) for entry in result.skipped],
        "stage_seconds": result.stage_seconds,
        "wall_seconds": result.wall_seconds,
        "evaluations": [_evaluation(evaluation) for evaluation in result.evaluations],
    }


def _evaluation(evaluation: Evaluation) -> dict[str, Any]:
    names = (
        *("system", "condition", "clips", "correct", "rejected", "accuracy", "speaker_mean"),
        *("speaker_spread", "worst_speaker", "mean_rank", "preselection_recall", "work_saved"),
        *("measures", "per_speaker", "per_word", "confusions", "recipe"),
    )
    return {name: getattr(evaluation, name) for name in names}

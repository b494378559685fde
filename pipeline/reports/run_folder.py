"""A result as the files of a run folder, and back. docs/results.md gives the format."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ...stages.errors import InputError
from ...storage import locations
from ...storage.corpora import Skipped
from ...storage.locations import Location
from ...storage.runs import RunFolder, csv_blocks, csv_bytes
from ..results.open_set import USUAL_RATES, OpenSet, Rate, Threshold
from ..results.result import TOP_PERCENTS, CorpusSummary, Cost, ErrorExample, Evaluation
from ..results.suspects import Suspect
from ..results.tally import Prediction, Predictions, Tally, TestClip
from . import records
from .page import render_page
from .result import Result

TOP_CONFUSIONS = 100
_DESCRIPTION = ("system", "condition", "family", "swept", "noise", "snr_db", "recipe")
_RUN = ("protocol", "vocabulary_size", "warnings", "stage_seconds", "wall_seconds", "versions")


def write_run(folder: RunFolder, result: Result) -> None:
    folder.write(dict(_files(result)), _document(result))


def load_run(run: Location) -> Result:
    """Read a run folder as data, without importing any plug-in.

    Args:
        run: The path or URL of the folder.

    Returns:
        The whole result, as ``evaluate`` returned it.

    Raises:
        InputError: The folder holds no finished run, is damaged, or has a newer format.
    """
    folder = RunFolder(locations.absolute(run))
    document = folder.read_results()
    try:
        return _result(folder, document)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, StopIteration, csv.Error) as error:
        raise InputError(
            f"The run folder {folder.location} is damaged ({type(error).__name__}: {error}): "
            "restore its files, or run the experiment again."
        ) from error


def drawn_files(result: Result) -> Iterator[tuple[str, bytes]]:
    """The files that are for reading, and that loading a run does not need."""
    yield "report.html", _bytes(render_page(result))
    yield "tables.md", _bytes(result.to_markdown())
    yield "tables.tex", _bytes(result.to_latex())


def without_audio(result: Result) -> Result:
    return replace(
        result,
        suspects=[suspect._replace(wav="") for suspect in result.suspects],
        evaluations=[
            replace(
                e, exhibits=[replace(exhibit, wav="", spectrogram="") for exhibit in e.exhibits]
            )
            for e in result.evaluations
        ],
    )


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _files(result: Result) -> Iterator[tuple[str, bytes | Iterator[bytes]]]:
    if result.experiment:
        yield "experiment.toml", _bytes(result.experiment)
    yield "predictions.csv", csv_blocks(*records.predictions(result))
    yield "speakers.csv", csv_bytes(*records.speakers(result))
    yield "skipped.csv", csv_bytes(("path", "reason"), ((s.path, s.reason) for s in result.skipped))
    if result.suspects:
        yield "suspects.csv", csv_bytes(*records.suspects(result))
    if result.groups:
        paths = sorted(set[str]().union(*result.groups.values()))
        rows = ((path, *(values.get(path) for values in result.groups.values())) for path in paths)
        yield "groups.csv", csv_blocks(("path", *result.groups), rows)
    if any(e.exhibits for e in result.evaluations):
        exhibits = [[asdict(exhibit) for exhibit in e.exhibits] for e in result.evaluations]
        # The suspects' sounds come last, so that this stays the one file that holds voices.
        exhibits.append([{"path": s.path, "wav": s.wav} for s in result.suspects if s.wav])
        yield "exhibits.json", json.dumps(exhibits, separators=(",", ":")).encode()
    yield from drawn_files(result)


def _document(result: Result) -> dict[str, Any]:
    return {
        "synthetic": result.synthetic,
        "speakers_known": result.speakers_known,
        "corpora": [asdict(corpus) for corpus in result.corpora],
        **{name: getattr(result, name) for name in _RUN},
        "keywords": _keywords(result.best),
        "seed": result.evaluations[0].seed,
        "skipped": [asdict(entry) for entry in result.skipped],
        "evaluations": [_figures(evaluation) for evaluation in result.evaluations],
    }


def _figures(evaluation: Evaluation) -> dict[str, Any]:
    def named(*names: str) -> dict[str, Any]:
        return {name: getattr(evaluation, name) for name in names}

    tally, ranked = evaluation.tally, evaluation.mean_rank is not None
    return {
        **named(*_DESCRIPTION, "pretrained"),
        "cost": evaluation.cost._asdict() if evaluation.cost else None,
        "open_set": evaluation.open_set and _open_set(evaluation.open_set),
        **named("episodes", "clips", "correct", "rejected", "accuracy", "interval"),
        **named("speaker_mean", "speaker_spread", "worst_speaker", "mean_rank"),
        "first_choice": evaluation.top(1) if ranked else None,
        "top_percent": {p: evaluation.top_percent(p) for p in TOP_PERCENTS} if ranked else None,
        "inclusion": evaluation.inclusion if ranked else None,
        **named("preselection_recall", "work_saved", "measures", "per_speaker", "per_word"),
        "top_confusions": evaluation.confusions[:TOP_CONFUSIONS],
        "counts": {
            "preselection": dict(tally.preselection),
            "preselection_ranks": sorted(tally.preselection_ranks.items()),
            "measures": {m: [tally.numerators[m], n] for m, n in tally.denominators.items()},
        },
    }


def _keywords(evaluation: Evaluation) -> list[str] | None:
    """In an open set, the words of the test clips that are not to be turned away."""
    if evaluation.open_set is None:
        return None
    return sorted({clip.word for clip in evaluation.predictions.clips if clip.known})


def _open_set(own: OpenSet) -> dict[str, Any]:
    def rate(found: Rate | None) -> dict[str, Any] | None:
        return None if found is None else found._asdict()

    deployed = ("keywords_accepted", "false_accepts", "noise_accepts")
    return {
        **{name: getattr(own, name) for name in ("keyword_clips", "other_clips", "noise_clips")},
        "threshold_set_on_test": {
            "keywords_at": {str(far): rate(own.keywords_at(far)) for far in USUAL_RATES},
            "equal_error_rate": rate(own.equal_error_rate),
            "area_under_curve": rate(own.area_under_curve),
        },
        "as_deployed": {
            "far": own.far,
            **{name: rate(getattr(own, name)) for name in deployed},
            # A threshold that accepts every word is minus infinity, which JSON lacks.
            "thresholds": [
                t._asdict() | ({} if math.isfinite(t.value) else {"value": None})
                for t in own.thresholds
            ],
        },
    }


def _read_open_set(entry: Mapping[str, Any], predictions: Predictions, seed: int) -> OpenSet | None:
    if not entry.get("open_set"):
        return None
    deployed = entry["open_set"]["as_deployed"]
    thresholds = [
        Threshold(**own | ({"value": -math.inf} if own["value"] is None else {}))
        for own in deployed["thresholds"]
    ]
    return OpenSet(predictions, seed, deployed["far"], thresholds)


def _suspects(folder: RunFolder, sounds: Mapping[str, str]) -> list[Suspect]:
    return [
        Suspect(path, speaker, word, heard, float(score), sounds.get(path, ""))
        for path, speaker, word, heard, score in islice(folder.rows("suspects.csv"), 1, None)
    ]


def _result(folder: RunFolder, document: Mapping[str, Any]) -> Result:
    files, entries = document["files"], document["evaluations"]
    exhibits: Sequence[Any] = [()] * len(entries)
    # It holds people's voices, so it may well have been deleted before the folder was shared.
    if "exhibits.json" in files and locations.exists(folder.path("exhibits.json")):
        exhibits = json.loads(folder.read("exhibits.json"))
    exhibits, sounds = exhibits[: len(entries)], chain(*exhibits[len(entries) :])
    evaluations = [
        Evaluation(
            **{name: entry[name] for name in _DESCRIPTION},
            predictions=predictions,
            tally=_tally(folder, entry, predictions),
            vocabulary_size=document["vocabulary_size"],
            seed=document["seed"],
            open_set=_read_open_set(entry, predictions, document["seed"]),
            cost=Cost(**entry["cost"]) if entry.get("cost") else None,
            pretrained=tuple(entry.get("pretrained", ())),
            exhibits=tuple(map(ErrorExample.of, items)),
        )
        for entry, predictions, items in zip(
            entries, _predictions(folder, entries, document.get("keywords")), exhibits, strict=True
        )
    ]
    groups: dict[str, dict[str, str]] = {}
    if "groups.csv" in files:
        header, *rows = folder.rows("groups.csv")
        for at, column in enumerate(header[1:], 1):
            groups[column] = {row[0]: row[at] for row in rows if row[at]}
    known = [field.name for field in fields(CorpusSummary)]
    return Result(
        evaluations=evaluations,
        corpora=[CorpusSummary(*(c[name] for name in known)) for c in document["corpora"]],
        experiment=folder.read("experiment.toml").decode() if "experiment.toml" in files else "",
        skipped=[Skipped(entry["path"], entry["reason"]) for entry in document["skipped"]],
        groups=groups,
        suspects=_suspects(folder, {own["path"]: own["wav"] for own in sounds})
        if "suspects.csv" in files
        else [],
        **{name: document[name] for name in _RUN},
    )


def _predictions(
    folder: RunFolder, entries: Sequence[Any], keywords: Sequence[str] | None
) -> Iterator[Predictions]:
    rows = folder.rows("predictions.csv")
    header = next(rows)
    # Format 1 lacks the last three columns, and a run without shots the last.
    names = ("system", "condition", *Prediction._fields)
    columns = [header.index(name) if name in header or name in names[:-3] else -1 for name in names]
    known = None if keywords is None else set(keywords)
    texts: dict[str, str] = {}  # One copy of each label.
    shared: list[TestClip] = []
    for entry in entries:
        clips: list[TestClip] = []
        answers, ranks, margins, top_words, confidences = [], [], [], [], []
        for row in islice(rows, entry["clips"] * entry.get("episodes", 1)):
            system, condition, fold, path, speaker, word, answer, rank, margin, *later = (
                row[at] if at >= 0 else "" for at in columns
            )
            top_word, confidence, episode = later
            if (system, condition) != (entry["system"], entry["condition"]):
                raise _disagreement(folder, entry)
            fold, speaker, word, answer, top_word = (
                texts.setdefault(text, text) for text in (fold, speaker, word, answer, top_word)
            )
            clips.append(
                TestClip(
                    fold, path, speaker, word, int(episode or 0), known is None or word in known
                )
            )
            answers.append(answer)
            ranks.append(int(rank or 0))
            margins.append(float(margin or math.nan))
            top_words.append(top_word)
            confidences.append(float(confidence or math.nan))
        shared = shared or clips
        if clips != shared:
            raise _disagreement(folder, entry)
        numbers = (np.array(ranks, np.int32), np.array(margins))
        yield Predictions(shared, answers, *numbers, top_words, np.array(confidences))
    if any(rows):
        raise _disagreement(folder, entries[-1])


def _tally(folder: RunFolder, entry: Mapping[str, Any], predictions: Predictions) -> Tally:
    tally, counts = Tally.of(predictions), entry["counts"]
    accuracies = {name: tally.correct[name] / clips for name, clips in tally.clips.items() if name}
    totals = (len(predictions) / predictions.episodes, tally.correct.total() / predictions.episodes)
    if totals != (entry["clips"], entry["correct"]) or accuracies != entry["per_speaker"]:
        raise _disagreement(folder, entry)
    return replace(
        tally,
        preselection=Counter(counts["preselection"]),
        preselection_ranks=Counter(dict(counts["preselection_ranks"])),
        numerators=Counter({name: pair[0] for name, pair in counts["measures"].items()}),
        denominators=Counter({name: pair[1] for name, pair in counts["measures"].items()}),
    )


def _disagreement(folder: RunFolder, entry: Mapping[str, Any]) -> InputError:
    return InputError(
        f"{folder.path('predictions.csv')} no longer agrees with results.json about "
        f"{entry['system']} ({entry['condition']}): restore it, or run the experiment again. "
        "`wordbench score` takes edited predictions."
    )

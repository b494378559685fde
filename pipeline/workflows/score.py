"""Scoring predictions that were made elsewhere."""

import os
import posixpath
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from ...stages.errors import InputError
from ...stages.limits import MAX_VOCABULARY
from ...storage import locations
from ...storage.corpora import Corpus, read_word_list
from ...storage.corpora.speakers import SpeakerLabels
from ...storage.locations import Location
from ...storage.runs import RunFolder
from ...storage.tables import parse_number
from ...storage.transcripts import Line, read_predictions
from ..common.versions import package_versions
from ..data.answers import Answers
from ..data.pairing import Pairing
from ..data.references import own_reference, read_reference
from ..reports.result import Result
from ..reports.run_folder import write_run
from ..results.open_set import OpenSet
from ..results.result import CorpusSummary, Evaluation
from ..results.tally import Prediction, Predictions, Tally

PROTOCOL = "external"


def score(
    *predictions: Location,
    reference: Location | None = None,
    out: Location | None = None,
    pattern: str | None = None,
    encoding: str | None = None,
    ignore_case: bool = False,
    strict: bool = False,
    seed: int = 0,
    normalize: bool = False,
    language: str = "en",
    speaker_labels: SpeakerLabels = "auto",
    open_set: bool = False,
    vocabulary: Location | None = None,
) -> Result:
    """Score predictions that another program made. A clip without one counts as an error.

    Args:
        *predictions: Tables, NeMo manifests, or trn, CTM, MLF or Kaldi text files.
        reference: A corpus, or a trn, STM or Kaldi text file. Tables with the column ``word``
            need none.
        out: The run folder to write, if any.
        pattern: How the reference corpus's file paths give labels.
        encoding: The encoding of text files that are not Unicode.
        ignore_case: Whether an answer that differs only in capitals is correct.
        strict: Whether to refuse missing and surplus predictions, instead of warning.
        seed: The seed of the bootstrap.
        normalize: Whether to ignore case, punctuation, hyphens and numerals against number words.
        language: The language of those number words.
        speaker_labels: ``trust`` keeps labels that look false, and ``ignore`` leaves out any.
        open_set: Whether clips of words outside ``vocabulary`` are to be turned away. The
            predictions then need a column ``confidence``.
        vocabulary: The list of the keywords of an open set.

    Returns:
        A result like that of ``evaluate``.

    Raises:
        InputError: A file cannot be read, or its predictions do not fit the reference.
    """
    if not predictions:
        raise InputError("Give score at least one file of predictions.")
    if seed < 0:
        raise InputError(f"seed cannot be {seed}; it should be 0 or more.")
    if speaker_labels not in get_args(SpeakerLabels):
        raise InputError(
            f"speaker_labels cannot be {speaker_labels!r}: give auto, trust or ignore."
        )
    if open_set != (vocabulary is not None):
        raise InputError("score takes --open-set and --vocabulary, the list of keywords, together.")
    outputs, warnings = _outputs(
        [os.fspath(file) for file in predictions], encoding, bool(reference)
    )
    if reference is None:
        every = (line for lines in outputs.values() for line in lines)
        truth = own_reference(os.fspath(predictions[0]), every, speaker_labels)
    else:
        truth = read_reference(os.fspath(reference), pattern, encoding, speaker_labels)
    warnings += truth.warnings
    words = {clip.word for clip in truth.clips}
    keywords = None if vocabulary is None else set(read_word_list(os.fspath(vocabulary), encoding))
    if keywords is not None and not keywords & words:
        raise InputError(f"No clip says a word of {vocabulary}: check how the list is spelled.")
    pairing, answers = (
        Pairing(truth),
        Answers(words | (keywords or set()), ignore_case, normalize, language),
    )
    in_order = sorted(truth.clips, key=lambda clip: clip.path)
    tables = {}
    for (system, condition), lines in outputs.items():
        found, problems = pairing.pair(lines, system)
        if problems and strict:
            raise InputError(f"{problems[0]} Leave out --strict to go on.")
        printed = [_row(c.path, c.speaker, c.word, found.get(c.path)) for c in in_order]
        rows, doubts = answers.read(printed, system)
        warnings += problems + doubts
        # The best words are respelled as the answers are.
        best, _ = answers.read([row._replace(predicted=row.top_word) for row in printed], system)
        rows = [row._replace(top_word=own.predicted) for row, own in zip(rows, best, strict=True)]
        if keywords is not None:
            rows = _among_keywords(rows, keywords, found, system)
        tables[system, condition] = Predictions.of(rows, keywords)
    clips = next(iter(tables.values())).clips
    size = max(len(keywords or words), *(int(table.ranks.max()) for table in tables.values()))
    evaluations = [
        Evaluation(
            *key,
            replace(table, clips=clips),
            Tally.of(table),
            family=key[0],
            vocabulary_size=size,
            seed=seed,
            open_set=OpenSet(table, seed) if open_set else None,
        )
        for key, table in tables.items()
    ]
    warnings += [w for e in evaluations if e.open_set for w in e.open_set.warnings(e.system)]
    speakers = len(evaluations[0].per_speaker)
    about = (locations.absolute(truth.location), truth.layout, "", len(clips), speakers, len(words))
    result = Result(
        evaluations=evaluations,
        corpora=[CorpusSummary(*about, truth.synthetic)],
        protocol=PROTOCOL,
        vocabulary_size=size,
        skipped=truth.skipped,
        warnings=list(dict.fromkeys(warnings)),
        groups=_groups(truth),
        versions=package_versions(),
    )
    if out is not None:
        write_run(RunFolder.claim(os.fspath(out)), result)
    return result


def _outputs(
    files: Sequence[str], encoding: str | None, has_reference: bool
) -> tuple[dict[tuple[str, str], list[Line]], list[str]]:
    """The lines by system and condition, and warnings. A nameless system takes its file's name."""
    warnings: list[str] = []
    stems = [posixpath.splitext(locations.name(file).removesuffix(".gz"))[0] for file in files]
    answers: dict[tuple[str, str], list[Line]] = {}
    for file, stem in zip(files, stems, strict=True):
        title = stem if stems.count(stem) == 1 else file
        own: dict[tuple[str, str], list[Line]] = {}
        for line in read_predictions(file, encoding, warnings if has_reference else None):
            own.setdefault((line.system or title, line.condition or "clean"), []).append(line)
        taken = {system for system, _ in answers}
        for (system, condition), lines in own.items():
            answers[f"{title}:{system}" if system in taken else system, condition] = lines
    return answers, warnings


def _among_keywords(
    rows: Sequence[Prediction], keywords: Container[str], lines: Mapping[str, Line], system: str
) -> list[Prediction]:
    """The rows of an open set, in which any answer that is no keyword turns the clip away."""
    for row in rows:
        if row.top_word in keywords and row.confidence is None:
            line = lines[row.path]
            raise InputError(
                f"{line.place}: --open-set needs a number in a column called confidence for each "
                f"answer, and {system} gives {line.confidence or 'none'}."
            )
    return [
        row._replace(
            predicted=row.predicted if row.predicted in keywords else "",
            top_word=row.top_word if row.top_word in keywords else "",
            confidence=row.confidence if row.top_word in keywords else None,
        )
        for row in rows
    ]


def _groups(truth: Corpus) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {}
    for clip in truth.clips:
        for column, value in clip.groups.items():
            groups.setdefault(column, {})[clip.path] = value
    return groups


def _row(path: str, speaker: str, word: str, line: Line | None) -> Prediction:
    if line is None:
        return Prediction("", path, speaker, word, "")
    rank, margin = parse_number(line.rank or "0"), parse_number(line.margin)
    if rank is None or rank != int(rank) or not 0 <= rank <= MAX_VOCABULARY:
        raise InputError(f"{line.place}: the rank {line.rank!r} should be a whole number from 1.")
    if line.margin and margin is None:
        raise InputError(f"{line.place}: the margin {line.margin!r} should be a number.")
    best = (line.top_word or line.text, parse_number(line.confidence))
    return Prediction(line.fold, path, speaker, word, line.text, int(rank) or None, margin, *best)

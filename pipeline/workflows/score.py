"""Predictions made elsewhere: scoring them, and exporting ours for other scorers."""

import os
import posixpath
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...stages.errors import InputError
from ...stages.limits import MAX_VOCABULARY
from ...storage import locations
from ...storage.corpora import Skipped, read_corpus
from ...storage.locations import Location
from ...storage.runs import RunFolder
from ...storage.tables import parse_number
from ...storage.transcripts import (
    Line,
    is_table_name,
    read_predictions,
    read_transcript,
)
from ..common.messages import counted, listed
from ..common.versions import package_versions
from ..reports.result import Result
from ..reports.run_folder import write_run
from ..results.result import CorpusSummary, Evaluation
from ..results.tally import Prediction, Predictions, Tally

PROTOCOL = "external"


@dataclass(frozen=True)
class _Reference:
    location: str
    layout: str
    labels: Mapping[str, tuple[str, str]]
    """Speaker and word, by path."""
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    skipped: Sequence[Skipped] = ()
    warnings: Sequence[str] = ()
    synthetic: bool = False


def score(
    *predictions: Location,
    reference: Location | None = None,
    out: Location | None = None,
    pattern: str | None = None,
    encoding: str | None = None,
    ignore_case: bool = False,
    strict: bool = False,
    seed: int = 0,
) -> Result:
    """Score predictions that another program made. A clip without one counts as an error.

    Args:
        *predictions: Tables, sclite trn files or Kaldi text files, with a system in each.
        reference: A corpus, a trn file or a Kaldi text file. Tables with the columns ``speaker``
            and ``word`` need none.
        out: The run folder to write, if any.
        pattern: How the reference corpus's file paths give labels.
        encoding: The encoding of text files that are not Unicode.
        ignore_case: Whether an answer that differs only in capitals is correct.
        strict: Whether to refuse missing and surplus predictions, instead of warning.
        seed: The seed of the bootstrap.

    Returns:
        A result like that of ``evaluate``.

    Raises:
        InputError: A file cannot be read, or its predictions do not fit the reference.
    """
    if not predictions:
        raise InputError("Give score at least one file of predictions.")
    if seed < 0:
        raise InputError(f"seed cannot be {seed}; it should be 0 or more.")
    answers = _answers([os.fspath(file) for file in predictions], encoding)
    if reference is None:
        truth = _own_reference(os.fspath(predictions[0]), answers)
    else:
        truth = _read_reference(os.fspath(reference), pattern, encoding)
    words = {word for _, word in truth.labels.values()}
    aliases, warnings = _aliases(truth.labels), list(truth.warnings)
    tables = {}
    for (system, condition), lines in answers.items():
        found, problems = _matched(lines, truth, aliases, system)
        if problems and strict:
            raise InputError(f"{problems[0]} Leave out --strict to go on.")
        rows = [_row(path, *truth.labels[path], found.get(path)) for path in sorted(truth.labels)]
        recased = {
            at
            for at, r in enumerate(rows)
            if r.predicted != r.word and r.predicted.casefold() == r.word.casefold()
        }
        if ignore_case:
            rows = [
                r._replace(predicted=r.word) if at in recased else r for at, r in enumerate(rows)
            ]
        elif recased:
            problems.append(
                f"{system} differs from the reference only in capitals on "
                f"{counted(len(recased), 'clip')}: --ignore-case counts those as correct."
            )
        warnings += problems
        tables[system, condition] = Predictions.of(rows)
    clips = next(iter(tables.values())).clips
    size = max(len(words), *(int(table.ranks.max()) for table in tables.values()))
    evaluations = [
        Evaluation(
            *key,
            replace(table, clips=clips),
            Tally.of(table),
            family=key[0],
            vocabulary_size=size,
            seed=seed,
        )
        for key, table in tables.items()
    ]
    speakers = len(evaluations[0].per_speaker)
    about = (locations.absolute(truth.location), truth.layout, "", len(clips), speakers, len(words))
    result = Result(
        evaluations=evaluations,
        corpora=[CorpusSummary(*about, truth.synthetic)],
        protocol=PROTOCOL,
        vocabulary_size=size,
        skipped=truth.skipped,
        warnings=list(dict.fromkeys(warnings)),
        groups=truth.groups,
        versions=package_versions(),
    )
    if out is not None:
        write_run(RunFolder.claim(os.fspath(out)), result)
    return result


def _answers(files: Sequence[str], encoding: str | None) -> dict[tuple[str, str], list[Line]]:
    """Each file's lines by system and condition. A system without a name takes its file's."""
    stems = [posixpath.splitext(locations.name(file).removesuffix(".gz"))[0] for file in files]
    answers: dict[tuple[str, str], list[Line]] = {}
    for file, stem in zip(files, stems, strict=True):
        title = stem if stems.count(stem) == 1 else file
        own: dict[tuple[str, str], list[Line]] = {}
        for line in read_predictions(file, encoding):
            own.setdefault((line.system or title, line.condition or "clean"), []).append(line)
        taken = {system for system, _ in answers}
        for (system, condition), lines in own.items():
            answers[f"{title}:{system}" if system in taken else system, condition] = lines
    return answers


def _own_reference(file: str, answers: Mapping[tuple[str, str], Sequence[Line]]) -> _Reference:
    labels: dict[str, tuple[str, str]] = {}
    for line in (line for lines in answers.values() for line in lines):
        if not (line.speaker and line.word):
            raise InputError(
                f"{line.place} does not give the true word and the speaker: add --reference with "
                "the corpus or its transcript, or add the columns word and speaker."
            )
        if labels.setdefault(line.path, (line.speaker, line.word)) != (line.speaker, line.word):
            raise InputError(f"{line.place}: {line.path} had another word or speaker before.")
    return _Reference(file, "table", labels)


def _read_reference(location: str, pattern: str | None, encoding: str | None) -> _Reference:
    if locations.is_folder(location) or is_table_name(location):
        corpus = read_corpus(location, pattern=pattern, encoding=encoding)
        groups: dict[str, dict[str, str]] = {}
        for clip in corpus.clips:
            for column, value in clip.groups.items():
                groups.setdefault(column, {})[clip.path] = value
        labels = {clip.path: (clip.speaker, clip.word) for clip in corpus.clips}
        rest = (groups, corpus.skipped, corpus.warnings, corpus.synthetic)
        return _Reference(location, corpus.layout, labels, *rest)
    lines, speakers, warnings = read_transcript(location, encoding), {}, []
    beside = locations.join(locations.parent(location), "utt2spk")
    if not lines[0].speaker and locations.exists(beside):
        speakers = {line.path: line.text for line in read_transcript(beside, encoding)}
    elif not lines[0].speaker:
        speakers = {line.path: re.split("[-_]", line.path)[0] or line.path for line in lines}
        warnings.append(f"There is no {beside}, so a speaker is an id up to its first - or _.")
    labels = {}
    for line in lines:
        speaker = line.speaker or speakers.get(line.path)
        if line.path in labels:
            raise InputError(f"{line.place}: {line.path} is there twice; keep one line.")
        if not line.text:
            raise InputError(f"{line.place}: {line.path} has no word; add it, or drop the line.")
        if not speaker:
            raise InputError(f"{line.place}: {line.path} has no speaker; add it to {beside}.")
        labels[line.path] = (speaker, line.text)
    return _Reference(location, "transcript", labels, warnings=warnings)


def _aliases(labels: Mapping[str, tuple[str, str]]) -> dict[str, str | None]:
    """Other ways to name a clip; None for a name that several would share."""
    aliases: dict[str, str | None] = {}
    for path, (speaker, _) in labels.items():
        names = {path, posixpath.basename(path)}
        names |= {posixpath.splitext(name)[0] for name in names}
        for name in names | {f"{speaker}-{name}" for name in names}:
            aliases[name] = None if name in aliases else path
    return aliases | {path: path for path in labels}


def _matched(
    lines: Sequence[Line], truth: _Reference, aliases: Mapping[str, str | None], system: str
) -> tuple[dict[str, Line], list[str]]:
    """Each clip's line, and sentences about clips without one and lines without a clip."""
    found: dict[str, Line] = {}
    unknown = []
    for line in lines:
        name = line.path
        # A longer path, such as an absolute one, is known by its end.
        while name not in aliases and re.search(r"[/\\]", name):
            name = name.replace("\\", "/").partition("/")[2]
        path = aliases.get(name)
        if name not in aliases:
            unknown.append(line)
        elif path is None:
            raise InputError(f"{line.place}: {line.path} could be several clips; give its folder.")
        elif path in found:
            raise InputError(
                f"{line.place}: {line.path} already has a prediction ({found[path].place}); "
                "keep one, or tell them apart in a column called system."
            )
        else:
            found[path] = line
    if not found:
        raise InputError(
            f"{lines[0].place}: neither {lines[0].path} nor any other clip is in {truth.location}, "
            f"whose clips have names such as {min(truth.labels)}."
        )
    problems = []
    if missing := sorted(truth.labels.keys() - found.keys()):
        problems.append(
            f"{system} has no prediction for {counted(len(missing), 'clip')} "
            f"({listed(missing, 3)}); each counts as an error."
        )
    if unknown:
        problems.append(
            f"The reference lacks {counted(len(unknown), 'clip')} that {system} predicts "
            f"({listed([line.path for line in unknown], 3)}), so those are not counted."
        )
    return found, problems


def _row(path: str, speaker: str, word: str, line: Line | None) -> Prediction:
    if line is None:
        return Prediction("", path, speaker, word, "")
    rank, margin = parse_number(line.rank or "0"), parse_number(line.margin)
    if rank is None or rank != int(rank) or not 0 <= rank <= MAX_VOCABULARY:
        raise InputError(f"{line.place}: the rank {line.rank!r} should be a whole number from 1.")
    if line.margin and margin is None:
        raise InputError(f"{line.place}: the margin {line.margin!r} should be a number.")
    return Prediction(line.fold, path, speaker, word, line.text, int(rank) or None, margin)

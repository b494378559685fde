"""What is pointed out in a list of clips, whatever its layout."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from .corpus import Clip, Corpus, Skipped
from .fields import bare, some
from .speakers import SpeakerLabels, with_real_speakers


def checked(corpus: Corpus, speaker_labels: SpeakerLabels = "auto") -> Corpus:
    """The corpus with each sound once, unique paths, and warnings about its labels."""
    corpus = with_real_speakers(_without_repeats(corpus), speaker_labels)
    warnings = [
        *corpus.warnings,
        *case_warnings("Words", (clip.word for clip in corpus.clips)),
        *case_warnings("Speakers", (clip.speaker for clip in corpus.clips)),
        *_spelling_warnings("Words", (clip.word for clip in corpus.clips)),
        *_spelling_warnings("Speakers", (clip.speaker for clip in corpus.clips)),
        *_zero_warnings(clip.speaker for clip in corpus.clips),
    ]
    return replace(corpus, clips=_with_unique_paths(corpus.clips), warnings=tuple(warnings))


def case_warnings(kind: str, labels: Iterable[str]) -> list[str]:
    alike = _alike((label.casefold(), label) for label in sorted(set(labels)))
    if not alike:
        return []
    return [
        f"{kind} that differ only in case are kept apart: {alike}. "
        "Spell them alike if they are the same."
    ]


def _spelling_warnings(kind: str, labels: Iterable[str]) -> list[str]:
    one_of_each_case = {label.casefold(): label for label in sorted(set(labels))}
    alike = _alike((bare(label) or label, label) for label in one_of_each_case.values())
    if not alike:
        return []
    return [
        f"{kind} that differ only in punctuation, width or spacing are kept apart: {alike}. "
        "Spell them alike if they are the same."
    ]


def _zero_warnings(speakers: Iterable[str]) -> list[str]:
    alike = _alike((name.lstrip("0"), name) for name in sorted(set(speakers)) if name.isdigit())
    if not alike:
        return []
    return [
        f"Speakers that differ only in leading zeros are kept apart: {alike}. "
        "A spreadsheet may have dropped the zeros."
    ]


def _alike(keyed: Iterable[tuple[str, str]]) -> str:
    spellings: dict[str, list[str]] = {}
    for key, label in keyed:
        spellings.setdefault(key, []).append(repr(label))
    return some([" and ".join(labels) for labels in spellings.values() if len(labels) > 1], "; ")


def _without_repeats(corpus: Corpus) -> Corpus:
    """A repeated row counts once. Where rows disagree, none of them can be trusted."""
    if corpus.feature_set or len({clip.source for clip in corpus.clips}) == len(corpus.clips):
        return corpus
    by_sound: dict[tuple[object, ...], list[Clip]] = {}
    for clip in corpus.clips:
        key = (clip.source, clip.start_s or 0, clip.end_s, clip.channel)
        by_sound.setdefault(key, []).append(clip)
    clips, skipped, repeats, conflicts = [], list(corpus.skipped), [], []
    for first, *others in by_sound.values():
        if not others:
            clips.append(first)
            continue
        same = (first, *others)
        lines = f" (lines {some([str(clip.line) for clip in same])})" if first.line else ""
        labels = list(dict.fromkeys(map(_label, same)))
        if len(labels) == 1:
            clips.append(first)
            repeats.append(first.path + lines)
            skipped += [Skipped(clip.path, f"listed more than once{lines}") for clip in others]
        else:
            conflict = f"listed as {some(labels, ' and as ')}{lines}"
            conflicts.append(f"{first.path} is {conflict}")
            skipped.append(Skipped(first.path, conflict))
    where = corpus.listing or corpus.location
    warnings = list(corpus.warnings)
    if repeats:
        warnings.append(f"{where} repeats clips, which count once: {some(repeats)}.")
    if conflicts:
        warnings.append(
            f"{where} contradicts itself, so these clips are left out: {some(conflicts, '; ')}."
        )
    return replace(corpus, clips=tuple(clips), skipped=tuple(skipped), warnings=tuple(warnings))


def _label(clip: Clip) -> str:
    by = f" by {clip.speaker!r}" if clip.speaker else ""
    return f"{clip.word!r}{by}" + (f" in {clip.split}" if clip.split else "")


def _with_unique_paths(clips: tuple[Clip, ...]) -> tuple[Clip, ...]:
    """Tell apart different sounds under one name, such as the two channels of a file."""
    counts = Counter(clip.path for clip in clips)
    if len(counts) == len(clips):
        return clips
    taken, renamed = set(counts), []
    for number, clip in enumerate(clips, 1):
        if counts[clip.path] > 1:
            path = f"{clip.path}#channel{clip.channel}" if clip.channel else clip.path
            while path in taken:
                path += f"#{number}"
            taken.add(path)
            clip = replace(clip, path=path)
        renamed.append(clip)
    return tuple(renamed)

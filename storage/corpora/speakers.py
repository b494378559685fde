"""Telling real speaker labels from those that only fill the column.

A test on new speakers is worthless if one voice goes by many labels, so doubtful labels are
dropped. That errs on the safe side: the figure is then called one for unknown speakers.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from .corpus import Clip, Corpus
from .fields import bare, some
from .place import is_audio_name, stem

SpeakerLabels: TypeAlias = Literal["auto", "trust", "ignore"]

# Donors are identified by their accounts, and many have given a single clip.
_TRUSTED_LAYOUTS = ("Common Voice", "MSWC")
_PLACEHOLDERS = frozenset(("", "unknown", "unk", "na", "nan", "none", "null", "anon", "anonymous"))
TAKE = re.compile(
    r"(?:(?:take|rec|recording|sample|clip|audio|file|utt|trial|rep)[ _-]?)?\(?(\d{1,9})\)?",
    re.IGNORECASE,
)
_LEAST_CLIPS = 4
"""With fewer, a clip from each of a few people is as likely as false labels."""
_NEARLY_ALL = 0.9


def with_real_speakers(corpus: Corpus, labels: SpeakerLabels = "auto") -> Corpus:
    """The corpus, without its speaker labels where they cannot be real."""
    if not corpus.speakers_known or labels == "trust":
        return corpus
    if labels == "ignore":
        return _without_speakers(corpus)
    vouched = corpus.feature_set and corpus.feature_set.attributes.get("speakers_trusted") is True
    if vouched or corpus.layout in _TRUSTED_LAYOUTS:
        return corpus
    if cause := false_labels(corpus.clips):
        warning = (
            f"The speaker labels of {corpus.location} ({_examples(corpus.clips)}) are left out, "
            f"because {cause}. If they do name people, add --speaker-labels trust."
        )
        return replace(_without_speakers(corpus), warnings=(*corpus.warnings, warning))
    return replace(corpus, warnings=(*corpus.warnings, *_doubts(corpus.clips)))


def false_labels(clips: Sequence[Clip]) -> str:
    """Why the labels cannot be those of speakers; empty if they can."""
    counts = Counter(clip.speaker for clip in clips)
    pairs = {(clip.speaker, clip.word) for clip in clips}
    words = {word for _, word in pairs}
    if all(bare(speaker) in _PLACEHOLDERS for speaker in counts):
        return "they only say that the speaker is not known"
    if len(counts) < 2:
        return ""
    if all(bare(speaker) == bare(word) for speaker, word in pairs):
        return "they repeat the words"
    lone = sum(count == 1 for count in counts.values())
    if lone >= _NEARLY_ALL * len(clips) and (
        len(clips) >= _LEAST_CLIPS or all(map(_is_own_name, clips))
    ):
        return f"{'every' if lone == len(clips) else 'nearly every'} clip has one of its own"
    if len(pairs) == len(counts) == len(words) and len(clips) >= 2 * max(len(words), 3):
        return "they repeat the words: each word has one, which has no other word"
    if len(pairs) == len(counts) and len(words) > 1 and all(_names_word(*pair) for pair in pairs):
        return "they repeat the words"
    if len(pairs) == len(clips) and _are_running_numbers(clips):
        return "they are running numbers, which count the takes of each word"
    return ""


def _without_speakers(corpus: Corpus) -> Corpus:
    return replace(corpus, clips=tuple(replace(clip, speaker="") for clip in corpus.clips))


def _examples(clips: Sequence[Clip]) -> str:
    return some([repr(name) for name in dict.fromkeys(clip.speaker for clip in clips)])


def _name(clip: Clip) -> str:
    return stem(clip.path) if is_audio_name(clip.path) else clip.path


def _is_own_name(clip: Clip) -> bool:
    return clip.speaker in (clip.path, _name(clip), posixpath.basename(_name(clip)))


def _names_word(speaker: str, word: str) -> bool:
    """Such as ``yes_speaker`` or ``anna-yes``, which gives one voice a label for each word."""
    return not word.isdigit() and bare(word) in map(bare, re.split(r"[_/ -]", speaker))


def _ends_name(clip: Clip) -> bool:
    """Whether the label stands last in the file's name, where a take does, and nowhere else."""
    head, found, tail = _name(clip).rpartition(clip.speaker)
    fields = re.split(r"[_/ -]", head)
    elsewhere = fields.count(clip.speaker) > (clip.word == clip.speaker)
    return bool(found) and tail in ("", ")") and not head[-1:].isdigit() and not elsewhere


def _take_numbers(clips: Sequence[Clip]) -> dict[str, int] | None:
    found = {name: TAKE.fullmatch(name) for name in {clip.speaker for clip in clips}}
    numbers = {name: int(match[1]) for name, match in found.items() if match}
    return numbers if len(numbers) == len(found) else None


def _counts_from_start(numbers: set[int]) -> bool:
    return min(numbers) <= 1 and max(numbers) - min(numbers) + 1 == len(numbers)


def _are_running_numbers(clips: Sequence[Clip]) -> bool:
    """For clips in which no label has a word twice."""
    numbers = _take_numbers(clips)
    if numbers is None:
        return False
    if all(map(_ends_name, clips)):
        return True
    # People who go by numbers show in the paths, or have a gender or the like.
    shown = all(clip.speaker in re.split(r"[_/ -]", _name(clip))[:-1] for clip in clips)
    traits = {(clip.speaker, *sorted(clip.groups.items())) for clip in clips}
    described = len(traits) == len(numbers) and len({trait[1:] for trait in traits}) > 1
    by_word: dict[str, set[int]] = {}
    for clip in clips:
        by_word.setdefault(clip.word, set()).add(numbers[clip.speaker])
    counted = len(numbers) > 2 and all(map(_counts_from_start, by_word.values()))
    return counted and not shown and not described


def _doubts(clips: Sequence[Clip]) -> list[str]:
    """Warnings about labels that are kept, though some or all of them may be false."""
    counts = Counter(clip.speaker for clip in clips)
    nameless = [repr(name) for name in counts if bare(name) in _PLACEHOLDERS - {"na"}]
    own = [clip for clip in clips if counts[clip.speaker] == 1 and _is_own_name(clip)]
    numbers = _take_numbers(clips)
    remedy = "If so, the figure does not hold for new speakers: add --speaker-labels ignore."
    warnings = []
    if nameless:
        warnings.append(f"The clips of {some(nameless)} may be by the other speakers. {remedy}")
    if len(own) >= _LEAST_CLIPS:
        warnings.append(
            f"{len(own):,} clips are their own speakers ({_examples(own)}), and may be by the "
            f"same few people. {remedy}"
        )
    in_a_row = numbers and len(numbers) > 1 and _counts_from_start(set(numbers.values()))
    if in_a_row and all(map(_ends_name, clips)):
        warnings.append(
            f"The speakers ({_examples(clips)}) are the numbers that end the files' names, which "
            f"may count takes. {remedy}"
        )
    return warnings

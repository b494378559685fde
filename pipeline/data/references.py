"""The truth that predictions made elsewhere are scored against."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...stages.errors import InputError
from ...storage import locations
from ...storage.archives import kind_of
from ...storage.corpora import Clip, Corpus, read_corpus
from ...storage.corpora.fields import segment_name
from ...storage.corpora.speakers import TAKE, SpeakerLabels, false_labels, with_real_speakers
from ...storage.corpora.webdataset import shard_names
from ...storage.transcripts import Line, is_table_name, read_transcript, without_marks
from ..common.messages import listed


def read_reference(
    location: str, pattern: str | None, encoding: str | None, labels: SpeakerLabels
) -> Corpus:
    """A corpus, or a transcript with the ``utt2spk`` beside it."""
    if not _is_transcript(location):
        return read_corpus(location, pattern=pattern, encoding=encoding, speaker_labels=labels)
    lines = read_transcript(location, encoding)
    if lines[0].is_token:
        raise InputError(
            f"{location} gives one word a line, as a recogniser does. A reference is a corpus, or "
            "a trn, STM or Kaldi text file."
        )
    corpus = Corpus(location, "transcript", _clips(lines))
    beside = locations.join(locations.parent(location), "utt2spk")
    if corpus.speakers_known:
        return with_real_speakers(corpus, labels)
    if locations.exists(beside):
        speakers = {line.path: line.text for line in read_transcript(beside, encoding)}
        lacking = [line for line in lines if not speakers.get(line.path)]
        if not lacking:
            clips = tuple(replace(clip, speaker=speakers[clip.path]) for clip in corpus.clips)
            return with_real_speakers(replace(corpus, clips=clips), labels)
        if not lines[0].id_start:
            first = lacking[0]
            raise InputError(f"{first.place}: {first.path} has no speaker; add it to {beside}.")
    return corpus if labels == "ignore" else _with_guessed_speakers(corpus, lines, beside, labels)


def own_reference(file: str, lines: Iterable[Line], labels: SpeakerLabels) -> Corpus:
    """From tables that give the true word beside each prediction."""
    known: dict[tuple[str, float | None], Line] = {}
    for line in lines:
        if not line.word:
            raise InputError(
                f"{line.place} does not give the true word: add --reference with the corpus or "
                "its transcript, or add the columns word and speaker."
            )
        first = known.setdefault((line.path, line.start_s), line)
        if (first.speaker, first.word) != (line.speaker, line.word):
            raise InputError(f"{line.place}: {line.path} had another word or speaker before.")
    nameless = [line for line in known.values() if not line.speaker]
    if 0 < len(nameless) < len(known):
        raise InputError(f"{nameless[0].place} gives no speaker, as other rows do: add one.")
    clips = _clips([line._replace(text=line.word) for line in known.values()])
    return with_real_speakers(Corpus(file, "table", clips), labels)


def _is_transcript(location: str) -> bool:
    is_listing = locations.name(location) == "wav.scp" or location.lower().endswith(".textgrid")
    if is_listing or is_table_name(location) or locations.is_folder(location):
        return False
    return not (
        shard_names(location)
        or (locations.exists(location) and kind_of(locations.absolute(location)))
    )


def _clips(lines: Sequence[Line]) -> tuple[Clip, ...]:
    uses = Counter(line.path for line in lines)
    clips: dict[str, Clip] = {}
    for line in lines:
        span = (line.start_s, line.end_s) if uses[line.path] > 1 else (None, None)
        path = segment_name(line.path, *span)
        if path in clips:
            raise InputError(f"{line.place}: {line.path} is there twice; keep one line.")
        if not line.text:
            raise InputError(f"{line.place}: {line.path} has no word; add it, or drop the line.")
        word = without_marks(line.text)[0] or line.text
        clips[path] = Clip(path, line.path, line.speaker, word, *span, line.channel)
    return tuple(clips.values())


def _with_guessed_speakers(
    corpus: Corpus, lines: Sequence[Line], beside: str, labels: SpeakerLabels
) -> Corpus:
    """Ids start with their speaker by convention. A guess is dropped sooner than a label is."""
    guesses = [line.id_start or re.split("[-_]", line.path)[0] or line.path for line in lines]
    clips = [replace(clip, speaker=name) for clip, name in zip(corpus.clips, guesses, strict=True)]
    names = sorted(set(guesses))
    cause = "" if labels == "trust" else false_labels(clips) or _weak_guess(clips, names)
    if cause:
        warning = (
            f"The starts of the ids ({listed(names, 3)}) are not taken for speakers, because "
            f"{cause}. Name the speakers in {beside}."
        )
        return replace(corpus, warnings=(warning,))
    warning = (
        f"A speaker is taken to be an id up to its first - or _, which gives {listed(names, 3)}. "
        f"If that is wrong, name the speakers in {beside}, or add --speaker-labels ignore."
    )
    return replace(corpus, clips=tuple(clips), warnings=(warning,))


def _weak_guess(clips: Sequence[Clip], names: Sequence[str]) -> str:
    if len(names) == 1:
        return "they name nobody" if TAKE.fullmatch(f"{names[0]}1") else ""
    pairs = {(clip.speaker, clip.word) for clip in clips}
    if len(pairs) == len(names) and len({word for _, word in pairs}) > 1:
        return "they coincide with the words"
    return ""

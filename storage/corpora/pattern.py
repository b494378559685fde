"""``--pattern``: words and speakers taken from the paths of files."""

import re
import unicodedata
from collections.abc import Sequence

from ...stages.errors import InputError
from ..text import clean_label, printable
from .corpus import Clip, Corpus, Skipped
from .fields import split_name
from .place import Place, is_audio_name

_EXAMPLE = "'{word}_{speaker}_{take}.wav'"
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")
_MAX_FIELDS = 12


class Pattern:
    """A path with ``{fields}``, ``*`` for any part of a name and ``**/`` for any folders.

    It is matched against the end of a path, and any audio extension stands for all the others.
    """

    def __init__(self, text: str, needs: Sequence[str] = ("word", "speaker")) -> None:
        self.text = text
        body = unicodedata.normalize("NFC", text.strip()).replace("\\", "/").removeprefix("./")
        extension = re.search(r"\.(\w+|\*|\{ext\})$", body)
        self._extension = extension.group().lower() if extension else ""
        if extension and (is_audio_name(body) or not extension.group(1).isalnum()):
            body, self._extension = body[: extension.start()], ""
        elif extension:
            body = body[: extension.start()]
        self._fields: list[str] = []
        tokens = _TOKEN.split(body)
        if len(tokens) > 2 * _MAX_FIELDS + 1:
            raise InputError(f"--pattern {text!r} has more than {_MAX_FIELDS} fields.")
        expression = "".join(self._translate(token) for token in tokens)
        for need in needs:
            if need not in self._fields:
                raise InputError(f"--pattern {text!r} has no {{{need}}}. An example: {_EXAMPLE}.")
        ending = re.escape(self._extension) if self._extension else r"\.[^./]+"
        self._shortest = re.compile(f"(?:.*/)?{expression}(?i:{ending})")
        self._longest = re.compile(self._shortest.pattern.replace("[^/]+?)", "[^/]+)"))

    def _translate(self, token: str) -> str:
        if token.startswith("*"):
            return "(?:[^/]+/)*" if token == "**/" else "[^/]*"
        if not _TOKEN.fullmatch(token):
            if "{" in token or "}" in token:
                raise InputError(
                    f"--pattern {self.text!r} has an unmatched brace. An example: {_EXAMPLE}."
                )
            return re.escape(token)
        name = token[1:-1].strip().lower()
        name = {"text": "word", "label": "word", "": "_"}.get(name, name)
        if name == "_":
            return "[^/]+?"
        if name in self._fields:
            return f"(?P=f{self._fields.index(name)})"
        self._fields.append(name)
        return f"(?P<f{len(self._fields) - 1}>[^/]+?)"

    def candidates(self, place: Place) -> list[str]:
        """The files that ought to fit."""
        if not self._extension:
            return place.audio
        return [name for name in place.files if name.lower().endswith(self._extension)]

    def readings(self, name: str) -> list[dict[str, str]]:
        """The fields of a path: none if it does not fit, two if its word or speaker is in doubt."""
        name = unicodedata.normalize("NFC", name)
        found: list[dict[str, str]] = []
        for expression in (self._shortest, self._longest):
            match = expression.fullmatch(name)
            if match is None:
                break
            fields = dict(zip(self._fields, map(clean_label, match.groups()), strict=True))
            if not found or any(fields.get(k) != found[0].get(k) for k in ("word", "speaker")):
                found.append(fields)
        return found


def read_pattern(place: Place) -> Corpus | None:
    """Every file that fits ``place.pattern``. Fields other than ``take`` become groups."""
    if place.pattern is None:
        return None
    pattern = Pattern(place.pattern)
    names = pattern.candidates(place)
    clips, skipped = [], []
    for name in names:
        readings = pattern.readings(name)
        if len(readings) > 1:
            both = " or ".join(f"word {r['word']!r} by {r['speaker']!r}" for r in readings)
            raise InputError(
                f"{printable(place.source(name))} fits --pattern {pattern.text!r} in more than one "
                f"way: {both}. Spell out more of the name in the pattern (* stands for any "
                "part), or list the clips in a manifest."
            )
        if not readings or not (readings[0]["word"] and readings[0]["speaker"]):
            skipped.append(Skipped(printable(name), f"does not fit the pattern {pattern.text}"))
            continue
        fields = readings[0]
        fields.pop("take", None)
        speaker, word, split = fields.pop("speaker"), fields.pop("word"), fields.pop("split", "")
        source = place.source(name)
        clips.append(
            Clip(printable(name), source, speaker, word, split=split_name(split), groups=fields)
        )
    if not clips and (names := names or place.audio):
        raise InputError(
            f"No file in {place.folder} fits --pattern {pattern.text!r}. "
            f"The first is {printable(names[0])}."
        )
    return Corpus(place.location, "pattern", tuple(clips), tuple(skipped))

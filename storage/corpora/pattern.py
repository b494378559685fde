"""``--pattern``: words and speakers taken from the paths of files."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ...stages.errors import InputError
from .. import locations
from ..text import clean_label, printable
from .corpus import Clip, Corpus, Skipped
from .fields import split_name
from .place import Place, is_audio_name

_EXAMPLE = "'{word}_{speaker}_{take}.wav'"
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")
_LABELS = ("word", "speaker")
_MAX_FIELDS = 12


class Pattern:
    """A path with ``{fields}``, ``*`` for any part of a name and ``**/`` for any folders.

    It is matched against the end of a path, and any audio extension stands for all the others.
    """

    def __init__(self, text: str, needs: Sequence[str] = ("word",)) -> None:
        self.text = text
        body = unicodedata.normalize("NFC", text.strip()).replace("\\", "/").removeprefix("./")
        extension = re.search(r"\.(\w+|\*|\{ext\})$", body)
        self._extension = extension.group().lower() if extension else ""
        if extension and (is_audio_name(body) or not extension.group(1).isalnum()):
            body, self._extension = body[: extension.start()], ""
        elif extension:
            body = body[: extension.start()]
        self.names: list[str] = []
        tokens = _TOKEN.split(body)
        if len(tokens) > 2 * _MAX_FIELDS + 1:
            raise InputError(f"--pattern {text!r} has more than {_MAX_FIELDS} fields.")
        expression = "".join(self._translate(token) for token in tokens)
        meant = ["speaker"] if difflib.get_close_matches("speaker", self.names, 1, 0.8) else []
        for need in (*needs, *meant):
            if need not in self.names:
                raise InputError(f"--pattern {text!r} has no {{{need}}}. An example: {_EXAMPLE}.")
        ending = re.escape(self._extension) if self._extension else r"\.[^./]+"
        forms = [f"(?:.*/)?{expression}(?i:{ending})"]
        if "take" in self.names:
            # A take that can be a whole number is one: turn_on_1 is not take "on_1" of "turn".
            take = f"(?P<f{self.names.index('take')}>"
            forms.insert(0, forms[0].replace(f"{take}[^/]+?)", rf"(?<!\d){take}\d++)"))
        # Each form with its fields as short as they can be, and as long.
        self._forms = [(re.compile(f), re.compile(f.replace("[^/]+?)", "[^/]+)"))) for f in forms]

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
        name = {"text": "word", "label": "word", "spk": "speaker", "": "_"}.get(name, name)
        if name == "_":
            return "[^/]+?"
        if name in self.names:
            return f"(?P=f{self.names.index(name)})"
        self.names.append(name)
        return f"(?P<f{len(self.names) - 1}>[^/]+?)"

    def candidates(self, place: Place) -> list[str]:
        """The files that ought to fit."""
        if not self._extension:
            return place.audio
        audio = set(place.audio)
        return [n for n in place.files if n in audio or n.lower().endswith(self._extension)]

    def fields(self, paths: Sequence[str]) -> list[dict[str, str]]:
        """Each path's fields but ``take``; none for a path that does not fit.

        Where a path can be cut in two ways, the speakers of the other paths decide between them.
        """
        readings = [self._readings(path) for path in paths]
        certain = {found[0].get("speaker") for found in readings if len(found) == 1}
        chosen = []
        for path, found in zip(paths, readings, strict=True):
            likely = [fields for fields in found if fields.get("speaker") in certain] or found
            if len(likely) > 1:
                both = " or ".join(
                    " and ".join(f"{key} {fields[key]!r}" for key in _LABELS if key in fields)
                    for fields in likely
                )
                raise InputError(
                    f"{printable(path)} fits --pattern {self.text!r} in more than one way: {both}. "
                    "Spell out more of the name in the pattern, or list the clips in a manifest."
                )
            chosen.append(likely[0] if likely else {})
        return chosen

    def _readings(self, path: str) -> list[dict[str, str]]:
        path = unicodedata.normalize("NFC", path)
        found: dict[tuple[str | None, ...], dict[str, str]] = {}
        for form in self._forms:
            for expression in form:
                if match := expression.fullmatch(path):
                    fields = dict(zip(self.names, map(clean_label, match.groups()), strict=True))
                    fields.pop("take", None)
                    labels = tuple(map(fields.get, _LABELS))
                    if "" not in labels:
                        found.setdefault(labels, fields)
            if found:
                break
        return list(found.values())


def read_pattern(place: Place) -> Corpus | None:
    """Every file that fits ``place.pattern``. Fields other than ``take`` become groups."""
    if place.pattern is None:
        return None
    pattern = Pattern(place.pattern)
    names = pattern.candidates(place)
    found = pattern.fields(names)
    if not any(found) and pattern.text.startswith("{speaker}/"):
        # The corpus may be one speaker's folder.
        found = pattern.fields([f"{locations.name(place.folder)}/{name}" for name in names])
    if not any(found) and (names or place.audio):
        raise InputError(
            f"No file in {place.folder} fits --pattern {pattern.text!r}. "
            f"The first is {printable((names or place.audio)[0])}."
        )
    clips, skipped = [], []
    for name, fields in zip(names, found, strict=True):
        if not fields:
            skipped.append(Skipped(printable(name), f"does not fit the pattern {pattern.text}"))
            continue
        speaker, word, split = (
            fields.pop("speaker", ""),
            fields.pop("word"),
            fields.pop("split", ""),
        )
        if split and not split_name(split):
            skipped.append(Skipped(printable(name), f"{split!r} is not train, dev or test"))
            continue
        source = place.source(name)
        clips.append(
            Clip(printable(name), source, speaker, word, split=split_name(split), groups=fields)
        )
    return Corpus(place.location, "pattern", tuple(clips), tuple(skipped))

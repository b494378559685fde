"""Words by clip, as other tools write them: tables, NIST's formats, HTK's and Kaldi's."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple
from urllib.parse import unquote

from ..stages.errors import InputError
from .corpora.manifest import PATH_HEADERS, SPEAKER_HEADERS
from .locations import Location
from .runs import unguarded
from .tables import MissingColumnError, Synonyms, Table, parse_number, read_table
from .text import clean_label, read_lines

PREDICTION_COLUMNS: Synonyms = {
    "path": (
        "audio_filepath",
        "id",
        "utt",
        "utt_id",
        "utterance",
        "utterance_id",
        *PATH_HEADERS,
        "key",
    ),
    "predicted": (
        "prediction",
        "pred",
        "hypothesis",
        "hyp",
        "pred_text",
        "recognized",
        "recognised",
        "predicted_text",
        "predicted_word",
        "predicted_label",
        "pred_label",
    ),
    "word": ("reference", "ref", "truth", "label", "text", "target"),
    "speaker": SPEAKER_HEADERS,
    "offset": (),
    "duration": (),
    **dict.fromkeys(("system", "condition", "fold", "rank", "margin", "top_word"), ()),
    "confidence": ("conf",),
}

_TEXT_HEADERS = ("text", "transcript", "transcription", "output", "result")
_CHANNELS = {"1": 1, "A": 1, "2": 2, "B": 2}
# An unknown word is no mark: the recogniser heard a word there.
_MARK = re.compile(
    r"(?![<\[](?:unk|unknown|oov)[>\]])(?:<[^<>]*>|\[[^\[\]]*\])|\+\+\w+\+\+|[♪♫]+"
    r"|(?<!\S)(?:!?sil|sil[be]|sp|spn|nsn|!?sent[-_](?:start|end)|!enter|!exit|!null|%hesitation)(?!\S)",
    re.IGNORECASE,
)
_VARIANT = re.compile(r"([^\s()]+)\(\d+\)(?!\S)")
_TABLE_NAME = re.compile(r"\.(csv|tsv|jsonl?|xlsx)(\.gz)?$", re.IGNORECASE)
# sclite reads brackets, braces and slashes as syntax, and cuts an id at a hyphen or underscore.
_UNSAFE = {
    "word": re.compile(r"[^\w'.+-]|^-|-$"),
    "speaker": re.compile(r"[^a-z0-9.]"),
    "path": re.compile(r"[^A-Za-z0-9._/-]"),
}


class Line(NamedTuple):
    """What a file says about one clip. Whatever it does not say is empty."""

    place: str
    path: str
    text: str
    speaker: str = ""
    word: str = ""
    """The true word, where a table of predictions also gives it."""
    system: str = ""
    condition: str = ""
    fold: str = ""
    rank: str = ""
    margin: str = ""
    top_word: str = ""
    confidence: str = ""
    start_s: float | None = None
    end_s: float | None = None
    channel: int | None = None
    is_token: bool = False
    """Whether it is one word of the clip, whose other words are on other lines."""
    id_start: str = ""
    """The part of a trn id that sclite takes for the speaker."""


def is_table_name(location: Location) -> bool:
    return _TABLE_NAME.search(os.fspath(location)) is not None


def read_predictions(
    location: Location, encoding: str | None = None, warnings: list[str] | None = None
) -> list[Line]:
    """A table with a column of predictions, or else a transcript.

    A column such as ``text`` may be either the truth or the prediction. It is read as the
    prediction only when there are ``warnings`` to say so in.
    """

    def table(columns: Synonyms) -> Table:
        return read_table(location, columns, required=("path", "predicted"), encoding=encoding)

    try:
        return _table_lines(table(PREDICTION_COLUMNS))
    except MissingColumnError as error:
        if not is_table_name(location):
            return read_transcript(location, encoding)
        if warnings is None:
            raise
        try:
            plain = table({**PREDICTION_COLUMNS, "predicted": _TEXT_HEADERS})
        except MissingColumnError:
            raise error from None
    warnings.append(
        f"{plain.location} has no column 'predicted', so {plain.headers['predicted']!r} is taken "
        "for the recogniser's answers. If it holds the true words, the figure means nothing."
    )
    return _table_lines(plain)


def read_transcript(location: Location, encoding: str | None = None) -> list[Line]:
    """The lines of a trn, CTM, STM, MLF or Kaldi text file. A trn id's ``%XX`` are decoded."""
    where = os.fspath(location)
    rows = [
        (f"{where}, line {number}", text)
        for number, line in enumerate(read_lines(location, encoding), 1)
        if (text := line.strip()) and not text.startswith(";;")
    ]
    if not rows:
        raise InputError(f"{where} is empty.")
    if rows[0][1] == "#!MLF!#":
        return _mlf_lines(rows)
    extension = where.lower().removesuffix(".gz").rpartition(".")[2]
    for name, (expression, read, example) in _FORMS.items():
        if extension in _FORMS and extension != name:
            continue
        found = [expression.fullmatch(text) for _, text in rows]
        # Without its extension, a file of digits such as `a1 1 2 3 4` must not pass for times.
        marked = sum(
            bool(match) and (name == "trn" or "." in match["end"]) for match in found if match
        )
        if extension != name and 2 * marked <= len(found):
            continue
        for (place, text), match in zip(rows, found, strict=True):
            if match is None:
                raise InputError(f"{place}: {text[:40]!r} should {example}.")
        return [read(place, match) for (place, _), match in zip(rows, found, strict=True) if match]
    split = [(place, *text.split(maxsplit=1), "") for place, text in rows]
    return [Line(row[0], row[1], clean_label(row[2])) for row in split]


def without_marks(text: str, words: Collection[str] = ()) -> tuple[str, list[str]]:
    """The text without sentence, silence and noise marks, and those marks. ``words`` are none."""
    marks: list[str] = []

    def dropped(found: re.Match[str]) -> str:
        if found[0] in words or found[0].strip("<>[]") in words:
            return found[0]
        marks.append(found[0])
        return " "

    rest = _VARIANT.sub(lambda found: found[0] if found[0] in words else found[1], text)
    return " ".join(_MARK.sub(dropped, rest).split()), marks


def _trn_line(place: str, match: re.Match[str]) -> Line:
    start = match["id"].split("-" if "-" in match["id"] else "_")[0]
    text = clean_label(unquote(match["text"]))
    return Line(place, unquote(match["id"]), text, id_start=unquote(start))


def _ctm_line(place: str, match: re.Match[str]) -> Line:
    start_s, length_s = (float(match[name].replace(",", ".")) for name in ("start", "end"))
    line = Line(place, match["id"], clean_label(match["text"]), start_s=start_s, is_token=True)
    return line._replace(end_s=start_s + length_s, channel=_CHANNELS.get(match["channel"]))


def _stm_line(place: str, match: re.Match[str]) -> Line:
    start_s, end_s = (float(match[name].replace(",", ".")) for name in ("start", "end"))
    line = Line(place, match["id"], clean_label(match["text"] or ""), match["speaker"])
    return line._replace(start_s=start_s, end_s=end_s, channel=_CHANNELS.get(match["channel"]))


_TIMES = r"(?P<start>\d+[.,]?\d*)\s+(?P<end>\d+[.,]?\d*)"
_FORMS = {
    "trn": (
        re.compile(r"(?P<text>.*)\((?P<id>[^()\s]+)(?:\s+-?[\d.]+)?\)"),
        _trn_line,
        "end in its id, as in `yes (ann-1)`",
    ),
    "ctm": (
        re.compile(
            rf"(?P<id>\S+)\s+(?P<channel>\S+)\s+{_TIMES}\s+(?P<text>\S+)(\s+([-\d.,e]+|NA)\b.*)?"
        ),
        _ctm_line,
        "be an id, a channel, a start, a duration and one word, as in `ann-1 1 0.05 0.40 yes`",
    ),
    "stm": (
        re.compile(
            rf"(?P<id>\S+)\s+(?P<channel>\S+)\s+(?P<speaker>\S+)\s+{_TIMES}"
            r"(?:\s+<[^>]*,[^>]*>|\s+<[oO]>)?(?:\s+(?P<text>.*))?"
        ),
        _stm_line,
        "be an id, a channel, a speaker, two times and words, as in `a1 1 ann 0.0 0.5 yes`",
    ),
}


def _mlf_lines(rows: list[tuple[str, str]]) -> list[Line]:
    """HTK's master label file: a quoted name, then a word a line, perhaps after its times."""
    lines: list[Line] = []
    for place, text in rows[1:]:
        if name := re.fullmatch(r'"(?:\*/)?(.+)\.\w+"', text):
            lines.append(Line(place, name[1], ""))
        elif not lines:
            raise InputError(f'{place}: {text[:40]!r} should be a name, as in `"*/ann-1.rec"`.')
        elif text != ".":
            word = re.sub(r"^\d+\s+\d+\s+", "", text).split()[0]
            lines[-1] = lines[-1]._replace(text=clean_label(f"{lines[-1].text} {word}"))
    if not lines:
        raise InputError(f"{rows[0][0]}: the file has no labels.")
    return lines


def trn_tokens(names: Collection[str], kind: str) -> dict[str, str]:
    """For each word, speaker or path, one token that sclite takes as it is.

    Unsafe characters become ``%XX``. sclite ignores case, so capitals do too in names that
    differ only by them.
    """

    def escaped(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02x}" for byte in found[0].encode(errors="backslashreplace"))

    alike = Counter(name.lower() for name in names)
    strict = re.compile(f"{_UNSAFE[kind].pattern}|[^a-z0-9]")
    return {n: (strict if alike[n.lower()] > 1 else _UNSAFE[kind]).sub(escaped, n) for n in names}


def trn_text(lines: Iterable[tuple[str, str]]) -> str:
    """From pairs of word and id, both as tokens."""
    return "".join(f"{word} ({name})\n".lstrip() for word, name in lines)


def _table_lines(table: Table) -> list[Line]:
    def labels(name: str) -> list[str]:
        return [clean_label(unguarded(cell)) for cell in table.column(name)]

    if not len(table):
        raise InputError(f"{table.location} holds no predictions.")
    places = [table.place(row) for row in range(len(table))]
    paths = map(unguarded, table.column("path"))
    columns = map(labels, ("predicted", *Line._fields[3 : Line._fields.index("start_s")]))
    lines = [Line(*row) for row in zip(places, paths, *columns, strict=True)]
    # NeMo cuts a long recording by an offset and a duration.
    for row, cells in enumerate(zip(table.column("offset"), table.column("duration"), strict=True)):
        start_s, length_s = map(parse_number, cells)
        if start_s is not None and length_s is not None:
            lines[row] = lines[row]._replace(start_s=start_s, end_s=round(start_s + length_s, 9))
    return lines

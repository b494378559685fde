"""The labels of a corpus's phone times, read into the names of the table of phones."""

import re
from collections.abc import Sequence

from ..vocabulary import PhoneTime
from .phones import SILENCE
from .transcription import from_arpabet, from_ipa, is_arpabet

_PAUSES = frozenset(
    {"", "_", "#", "h#", "sil", "silb", "sile", "sp", "pau", "epi", "ssil", "brth", "spn", "nsn"}
    | {"<sil>", "<p:>", "<eps>", "!sil", "!enter", "!exit"}
)
# TIMIT labels a stop's closure apart from its release.
_CLOSURES = {"pcl": "p", "tcl": "t", "kcl": "k", "bcl": "b", "dcl": "d", "gcl": "g"}
_AFFRICATES = {"t": "ch", "d": "jh"}
_IN_CONTEXT = re.compile(r"[^-]*-([^+]+)\+.*")


def named_phone_times(labelled: Sequence[PhoneTime]) -> tuple[PhoneTime, ...]:
    """The same times with the table's names, and one ``SILENCE`` for each run of pauses.

    Raises ``UnknownPhone``. A label that spells several phones shares its time among them.
    """
    spans = _with_closures_joined(labelled)
    arpabet = is_arpabet(span.phone for span in spans if span.phone.lower() not in _PAUSES)
    named: list[PhoneTime] = []
    for span in spans:
        names: tuple[str, ...] = ()
        if span.phone.lower() not in _PAUSES:
            names = (from_arpabet if arpabet else from_ipa)([span.phone]).phones
        if not names and named and named[-1].phone == SILENCE:
            named[-1] = PhoneTime(named[-1].start_s, span.end_s, SILENCE)
            continue
        share_s = (span.end_s - span.start_s) / max(len(names), 1)
        for at, name in enumerate(names or (SILENCE,)):
            start_s = span.start_s + at * share_s
            named.append(PhoneTime(round(start_s, 7), round(start_s + share_s, 7), name))
    return tuple(named)


def _with_closures_joined(labelled: Sequence[PhoneTime]) -> list[PhoneTime]:
    spans: list[PhoneTime] = []
    closed = None
    for span in labelled:
        in_context = _IN_CONTEXT.fullmatch(span.phone)
        label = in_context[1] if in_context else span.phone
        if closed and label.lower() in (closed, _AFFRICATES.get(closed)):
            spans[-1] = PhoneTime(spans[-1].start_s, span.end_s, label)
        else:
            spans.append(PhoneTime(span.start_s, span.end_s, _CLOSURES.get(label.lower(), label)))
        closed = _CLOSURES.get(label.lower())
    return spans

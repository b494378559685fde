"""A corpus's phone times on their way into the store, and out of it."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from gzip import BadGzipFile
from typing import Any

from ...stages.errors import InputError
from ...stages.vocabulary import PhoneTime
from ...storage.corpora.corpus import Clip
from ...storage.faults import read_patiently
from ...storage.phone_times import PhoneTimeReader
from ..common.messages import counted

# Labels may run a little past the sound, since aligners pad their last frame.
_SLACK_S = 0.25


def phone_time_attributes(
    clips: Sequence[Clip],
    label_files: Mapping[str, Sequence[str]],
    rates_hz: Sequence[int],
    lengths: Sequence[int],
    absent: Collection[str] = (),
) -> dict[str, Any]:
    """``phone_times`` and ``label_problems`` for each clip. A bad label file costs no clip.

    ``absent`` holds the files that the client could not reach. Failing to read any other is a
    passing fault, which must not be stored as a problem of the labels.
    """
    if not label_files:
        return {}
    reader = PhoneTimeReader()
    times, problems = [], []
    for clip, rate_hz, length in zip(clips, rates_hz, lengths, strict=True):
        files = label_files.get(clip.source, ()) if rate_hz else ()
        try:
            found, problem = _read(reader, clip, files, rate_hz, length, absent), ""
        except InputError as error:
            found, problem = (), str(error)
        times.append([[time.start_s, time.end_s, time.phone] for time in found])
        problems.append(problem)
    return {"phone_times": times, "label_problems": problems}


def stored_phone_times(about: Mapping[str, Any], row: int) -> tuple[PhoneTime, ...]:
    """One clip's, from the attributes of its audio entry."""
    times = about["phone_times"][row] if "phone_times" in about else ()
    return tuple(PhoneTime(*time) for time in times)


def label_warnings(problems: Sequence[str]) -> list[str]:
    if not problems:
        return []
    return [
        f"The phone times of {counted(len(problems), 'clip')} cannot be used, so methods that need "
        f"them align those clips themselves. {problems[0]}"
    ]


def _read(
    reader: PhoneTimeReader,
    clip: Clip,
    files: Sequence[str],
    rate_hz: int,
    length: int,
    absent: Collection[str],
) -> tuple[PhoneTime, ...]:
    from ...stages.phonetics.labels import named_phone_times
    from ...stages.phonetics.phones import SILENCE
    from ...stages.phonetics.transcription import UnknownPhone

    def attempt(location: str) -> list[PhoneTime]:
        try:
            return reader.read(clip, location, rate_hz)
        except InputError as error:
            cause = error.__context__
            unread = isinstance(cause, OSError) and not isinstance(cause, BadGzipFile)
            if cause is not None and unread and location not in absent:
                raise cause from None
            raise

    for location in files:
        try:
            times = named_phone_times(read_patiently(location, partial(attempt, location)))
        except UnknownPhone as error:
            raise InputError(
                f"{location}: {clip.word!r} has the phone {error.args[0]!r}, which is neither "
                "ARPAbet nor IPA. Write the labels in one of them."
            ) from None
        spoken = [time for time in times if time.phone != SILENCE]
        if not spoken:
            continue
        duration_s = length / rate_hz
        if not 0.01 < spoken[-1].end_s < duration_s + _SLACK_S:
            raise InputError(
                f"{location}: the phones end at {spoken[-1].end_s:.3g} s, but the sound lasts "
                f"{duration_s:.3g} s. A .lab file counts in 100 ns and a .phn file in samples."
            )
        return times
    return ()

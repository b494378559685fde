"""The arrays of a feature data set that have one value for each clip."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...stages.arrays import Array
from ...storage.corpora import Clip
from ...storage.feature_sets import layout
from ...storage.feature_sets.layout import MAIN, of_stream
from ...storage.feature_sets.writing import TEXT, ArrayPlan
from ...storage.text import printable
from ..data.ingestion import Ingested
from .feature_export import Survey

Column = tuple[ArrayPlan, Callable[[], Sequence[Any] | Array]]
"""An array by clip, and what makes its values. They are made one at a time, to save memory."""


def free_name(wanted: str, taken: Collection[str]) -> str:
    """A name that any filesystem and xarray take, and that no other array has in any case."""
    base = re.sub(r'[\x00-\x1f/\\:*?"<>|%#]+', "_", wanted)[:80].strip("._ ") or "column"
    lowered = {name.casefold() for name in taken}
    names = (base, *(f"{base}_{number}" for number in range(2, len(lowered) + 3)))
    return next(name for name in names if name.casefold() not in lowered)


class ClipTable:
    """The data set's rows: the usable clips in the order of the store, and then the skipped."""

    def __init__(self, ingested: Ingested, surveys: Sequence[Survey]) -> None:
        recordings = ingested.recordings
        order = np.lexsort((recordings.column("row"), recordings.column("chunk")))
        self._recordings, self._surveys = recordings.pick(order), surveys
        firsts = np.cumsum([0, *(len(survey.checksums) for survey in surveys)])
        chunks = np.unique(self._recordings.column("chunk"), return_inverse=True)[1]
        self._places = firsts[chunks] + self._recordings.column("row")
        self._reasons = [printable(entry.reason) for entry in ingested.skipped]
        lost = {entry.path for entry in ingested.skipped}
        known = {clip.path: clip for clip in ingested.corpus.clips if clip.path in lost}
        rest = (known.get(entry.path) or Clip(entry.path, "", "", "") for entry in ingested.skipped)
        self._clips = [*self._recordings.clips(), *rest]

    def usable(self, by_chunk: Sequence[Array]) -> Array:
        """The values of the usable clips, from those of every row of every chunk."""
        return np.asarray(np.concatenate(by_chunk)[self._places])

    def columns(self, streams: Sequence[str]) -> Iterator[Column]:
        def column(name: str, dtype: str, values: Callable[[], Any], **about: str) -> Column:
            return ArrayPlan.of_column(name, len(self._clips), dtype, about), values

        surveys = self._surveys
        for stream in streams:
            start, length, onset = (of_stream(stream, name) for name in layout.BY_STREAM)
            lengths = self._padded(self.usable([survey.lengths[stream] for survey in surveys]))
            onsets = self._padded(self.usable([survey.onsets_s[stream] for survey in surveys]))
            yield column(start, "int64", partial(_starts, lengths))
            yield column(length, "int32", lengths.view)
            yield column(onset, "float64", onsets.view)
        has_splits = any(clip.split for clip in self._clips)
        for name in ("path", "speaker", "word", *(["split"] if has_splits else [])):
            yield column(name, TEXT, partial(self._labels, name))
        yield column("skipped", TEXT, lambda: [""] * len(self._recordings) + self._reasons)
        yield column(
            "sound", TEXT, lambda: self._texts(self._recordings.column("sound").astype(str))
        )
        yield column(
            "checksum", "int64", lambda: self._padded(self.usable([s.checksums for s in surveys]))
        )
        bandwidths_hz = self._padded(self._recordings.column("bandwidth_hz"))
        yield column("bandwidth_hz", "int32", bandwidths_hz.view)
        if any(any(survey.phone_times) for survey in surveys):
            yield column(
                "phone_times",
                TEXT,
                lambda: self._texts(self.usable(list(map(_phone_times, surveys)))),
            )
        owned = (*layout.BY_STREAM, MAIN, "frame", "dim")
        taken = {of_stream(stream, name) for stream in streams for name in owned}
        taken |= {*layout.OWN_COLUMNS, "clip", layout.METADATA}
        for header in dict.fromkeys(name for clip in self._clips for name in clip.groups):
            taken.add(name := free_name(header, taken))
            yield column(name, TEXT, partial(self._group, header), header=header)

    def _labels(self, name: str) -> list[str]:
        return [printable(getattr(clip, name)) for clip in self._clips]

    def _group(self, header: str) -> list[str]:
        return [clip.groups.get(header, "") for clip in self._clips]

    def _padded(self, values: Array) -> Array:
        return np.pad(values, (0, len(self._reasons)))

    def _texts(self, values: Array) -> list[str]:
        return [*values.tolist(), *[""] * len(self._reasons)]


def _starts(lengths: Array) -> Array:
    return np.cumsum(lengths, dtype=np.int64) - lengths


def _phone_times(survey: Survey) -> Array:
    return np.array(survey.phone_times or [""] * len(survey.checksums), object)

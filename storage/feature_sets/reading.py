"""Reading a feature data set, whether wordbench or xarray wrote it, in Zarr's format 2 or 3."""

import errno
import json
import re
import warnings
from collections.abc import Callable, Collection
from functools import partial
from itertools import product
from typing import Any, TypeVar

import numpy as np
import zarr

from ...stages.arrays import Array
from ...stages.errors import InputError
from ...stages.limits import MAX_FEATURE_DIMS
from .. import locations
from ..faults import PassingFault, ReadFailure, cause_of, read_patiently
from .layout import FILL_NUMBER, FILL_TEXT, MAIN, METADATA, OWN_COLUMNS, damaged, of_stream

# What the codecs and the parser of metadata raise. Any other error may be the network's.
_DAMAGE = (ValueError, RuntimeError, LookupError, TypeError, EOFError, ArithmeticError)

Value = TypeVar("Value")


class Reader:
    """A data set's arrays, checked against its files."""

    def __init__(self, location: str, listed: Collection[str]) -> None:
        self.location = location
        self.files = [name for name in locations.list_files(location) if "/" in name]
        self._present = set(self.files)
        folders = {name.partition("/")[0] for name in self.files}
        names = [name for name in locations.list_names(location) if self._is_array(name)]
        expected = {*listed, *folders & {MAIN, *OWN_COLUMNS}}
        if lost := sorted(expected - {*names}):
            raise damaged(location, f"its array {lost[0]!r} is missing")
        with warnings.catch_warnings(action="ignore"):  # About types outside the specification.
            self.arrays = {name: open_array(location, name) for name in names}

    def description(self) -> str:
        return json.dumps({n: a.metadata.to_dict() for n, a in self.arrays.items()}, default=str)

    def check_frames(self, stream: str) -> None:
        frames = self.arrays[stream]
        if (
            frames.ndim != 2
            or frames.dtype.kind not in "fiu"
            or _dimensions(frames)[1:] == ["frame"]
        ):
            raise InputError(
                f"{self.location}: {stream} holds {frames.dtype} in the shape {frames.shape}, "
                "where numbers by (frame, dim) are needed. Lay all clips' frames end to end."
            )
        if not 0 < frames.shape[1] <= MAX_FEATURE_DIMS:
            raise InputError(
                f"{self.location}: {stream} has {frames.shape[1]:,} dimensions, and 1 to "
                f"{MAX_FEATURE_DIMS:,} are allowed."
            )
        if {"scale_factor", "add_offset"} & set(frames.attrs):
            raise InputError(
                f"{self.location}: {stream} is packed with a scale_factor or an add_offset. Write "
                "it as floats."
            )
        self._check_chunks(stream)

    def by_clip(self) -> list[str]:
        """The names of the arrays that have one value for each clip."""
        length = self.arrays["length"]
        return [
            name
            for name, array in self.arrays.items()
            if array.ndim == 1 and array.shape == length.shape
            if _dimensions(array) == _dimensions(length) or not _dimensions(array)
        ]

    def column(self, name: str) -> Array:
        """A whole array. Other writers leave out a chunk that holds only the fill value."""
        array = self.arrays[name]
        may_be_blank = name not in ("length", "path", "word", "start") or array.size < 2
        if array.fill_value in (FILL_NUMBER, FILL_TEXT) or not may_be_blank:
            self._check_chunks(name)
        return np.asarray(_checked(self.location, name, lambda: array[:]))

    def texts(self, name: str) -> list[str]:
        """A column as text. Equal values are one object, which saves a large corpus much memory."""
        values, attributes = self.column(name), self.arrays[name].attrs
        if attributes.get("dtype") == "bool":
            values = values.astype(bool)
        seen: dict[str, str] = {}
        return [seen.setdefault(text, text) for text in map(_text, values.tolist())]

    def spans(self, stream: str) -> tuple[Array, Array]:
        """Each clip's first frame and its number of frames."""
        start, length = (of_stream(stream, name) for name in ("start", "length"))
        lengths = self._counts(length)
        total = self.arrays[stream].shape[0]
        if start in self.arrays:
            starts = self._counts(start)
        elif lengths.sum() == total:
            starts = np.cumsum(lengths) - lengths
        else:
            raise damaged(self.location, f"it has no {start}, and {length} does not add up")
        if len(beyond := np.flatnonzero((lengths > 0) & (lengths > total - starts))):
            raise damaged(
                self.location, f"clip {beyond[0]:,} ends after the last of {total:,} frames"
            )
        return starts, lengths

    def _counts(self, name: str) -> Array:
        if name not in self.by_clip():
            raise damaged(self.location, f"{name} does not have one value for each clip")
        values = self.column(name)
        if values.dtype.kind not in "fiu" or not np.all(
            (values >= 0) & (values < 2**62) & (values % 1 == 0)
        ):
            raise damaged(self.location, f"{name} does not hold whole numbers from 0 on")
        return values.astype(np.int64)

    def _is_array(self, name: str) -> bool:
        if f"{name}/{METADATA}" not in self._present:
            return not name.startswith(".") and locations.exists(f"{self.location}/{name}/.zarray")
        metadata = locations.read_bytes(f"{self.location}/{name}/{METADATA}")
        return re.search(rb'"node_type"\s*:\s*"group"', metadata) is None

    def _check_chunks(self, name: str) -> None:
        array = self.arrays[name]
        sizes = zip(array.shape, array.shards or array.chunks, strict=True)
        for place in product(*(range(-(-size // step)) for size, step in sizes)):
            if (file := f"{name}/{array.metadata.encode_chunk_key(place)}") not in self._present:
                raise damaged(self.location, f"its chunk {file} is missing")


def open_array(location: str, name: str) -> Any:
    return _checked(location, name, partial(zarr.open_array, f"{location}/{name}", mode="r"))


def read_frames(location: str, stream: str, array: Any, start: int, stop: int) -> Array:
    """Some rows of an array of frames. A chunk that fails its checksum is an ``InputError``."""
    return np.asarray(_checked(location, stream, lambda: array[start:stop]))


def _checked(location: str, name: str, read: Callable[[], Value]) -> Value:
    def attempt() -> Value:
        try:
            return read()
        except (InputError, ReadFailure):
            raise
        except _DAMAGE as error:
            raise damaged(location, f"{name}: {cause_of(error)}") from error
        except OSError as error:
            if type(error).__name__ == "BadGzipFile" or error.errno == errno.EINVAL:
                raise damaged(location, f"{name}: {cause_of(error)}") from error
            raise
        except Exception as error:
            if not locations.is_url(location):
                raise damaged(location, f"{name}: {cause_of(error)}") from error
            raise PassingFault(cause_of(error)) from error

    return read_patiently(f"{location}/{name}", attempt)


def _dimensions(array: Any) -> list[str]:
    names = getattr(array.metadata, "dimension_names", None)
    return list(names or array.attrs.get("_ARRAY_DIMENSIONS", ()))


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value).strip()

"""Features that another program computed, one ``.npy`` file a clip."""

import tokenize
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.lib import format as npy

from ...stages.arrays import Frames
from ...stages.limits import MAX_FEATURE_DIMS, MAX_FEATURE_FRAMES
from ..corpora.corpus import Clip
from ..faults import read_patiently
from .containers import BadFileError
from .sources import Unreadable, open_source


def read_features(clips: Sequence[Clip]) -> list[Frames | Unreadable]:
    """Read each clip's finite ``(frames, dims)`` array as float32. Nothing is unpickled."""
    results: list[Frames | Unreadable] = []
    for clip in clips:
        try:
            results.append(read_patiently(clip.source, partial(_read, clip.source)))
        except BadFileError as error:
            results.append(Unreadable.of(error))
    return results


def _read(source: str) -> Frames:
    with open_source(source) as (file, _, size):
        file.seek(0)
        try:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            with warnings.catch_warnings(action="ignore"):
                shape, by_column, dtype = read_header(file)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
            raise BadFileError("not a .npy file: write it with numpy.save") from None
        if dtype.kind not in "fiu":
            raise BadFileError(f"an array of {dtype}, not of real numbers")
        if len(shape) == 3 and shape[0] == 1:
            shape = shape[1:]  # A neural model's batch of one.
        if len(shape) != 2 or shape[0] < 0 or shape[1] < 1:
            raise BadFileError(f"an array of shape {shape}, where (frames, dims) is needed")
        if shape[0] > MAX_FEATURE_FRAMES or shape[1] > MAX_FEATURE_DIMS:
            raise BadFileError(
                f"an array of shape {shape}, over the limits of {MAX_FEATURE_FRAMES:,} frames "
                f"and {MAX_FEATURE_DIMS:,} dimensions"
            )
        needed, held = shape[0] * shape[1] * dtype.itemsize, size - file.tell()
        if held < needed:
            raise BadFileError(f"truncated: it holds {held:,} of the array's {needed:,} bytes")
        values = np.frombuffer(file.read(needed), dtype)
    with np.errstate(all="ignore"):
        frames = values.reshape(shape, order="F" if by_column else "C").astype(np.float32, "C")
    if bad := frames.size - np.count_nonzero(np.isfinite(frames)):
        raise BadFileError(f"{bad:,} of its {frames.size:,} values are NaN or infinite")
    return frames

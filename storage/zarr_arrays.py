"""Arrays as the files of Zarr 3, in the one form that the store uses.

That form is little-endian chunks of whole rows, each followed by its CRC-32C. The Zarr library
reads it, but spends milliseconds under Python's lock on every array, which is more than most tasks
spend on their data. So the few bytes around the numbers are written here, and the tests compare
them with the library's.
"""

import json
import math
from collections.abc import Mapping
from functools import cache
from types import EllipsisType
from typing import Any

import google_crc32c
import numpy as np

from ..stages.arrays import Array

METADATA = "zarr.json"
_CHECKSUM_BYTES = 4


def encode(name: str, array: Array, chunk_bytes: int) -> dict[str, bytes | memoryview]:
    """Give the files of an array, by their paths below the array's group."""
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        raise TypeError(f"the array {name!r} holds {array.dtype}; only numbers can be stored")
    array = np.asarray(array, array.dtype.newbyteorder("<"))
    # The chunks are of equal size, because Zarr pads the last one.
    count = max(1, -(-array.nbytes // chunk_bytes))
    sizes = (-(-len(array) // count), *array.shape[1:]) if array.ndim else ()
    chunk_shape = [max(1, size) for size in sizes]
    size = array.itemsize * math.prod(chunk_shape)
    files: dict[str, bytes | memoryview] = {
        f"{name}/{path}": _chunk_file(array[rows], size)
        for path, rows in _chunks(array, chunk_shape).items()
    }
    metadata = _metadata(array.dtype, array.ndim) % (*array.shape, *chunk_shape)
    return files | {f"{name}/{METADATA}": metadata}


def _chunk_file(values: Array, size: int) -> memoryview:
    """Pad the values to ``size`` bytes and add the checksum. NumPy copies without the lock."""
    data = np.empty(size + _CHECKSUM_BYTES, np.uint8)
    np.ndarray(values.shape, values.dtype, data.data)[...] = values
    data[values.nbytes : size] = 0
    data.data[size:] = google_crc32c.value(data[:size]).to_bytes(_CHECKSUM_BYTES, "little")
    return data.data


@cache
def _metadata(dtype: np.dtype[Any], ndim: int) -> bytes:
    """Give the array's description, with ``%d`` for each size: indented JSON is slow to write."""
    order = {"configuration": {"endian": "little"}} if dtype.itemsize > 1 else {}
    metadata = {
        "shape": ["%d"] * ndim,
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": ["%d"] * ndim}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": dtype.type(0).item(),
        "codecs": [{"name": "bytes", **order}, {"name": "crc32c"}],
        "attributes": {},
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }
    return json.dumps(metadata, indent=2).replace('"%d"', "%d").encode()


def decode(name: str, files: Mapping[str, bytes]) -> Array:
    """Rebuild an array from files whose checksums the caller has checked."""
    metadata = json.loads(files[f"{name}/{METADATA}"])
    array = np.empty(metadata["shape"], metadata["data_type"])
    chunk_shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    for path, rows in _chunks(array, chunk_shape).items():
        part = array[rows]
        values = np.frombuffer(files[f"{name}/{path}"], array.dtype.newbyteorder("<"), part.size)
        part[...] = values.reshape(part.shape)
    return array


def _chunks(array: Array, chunk_shape: list[int]) -> dict[str, slice | EllipsisType]:
    """Give each chunk's path, with the index of its rows. An empty array has no chunks."""
    if not array.ndim:
        return {"c": ...}
    rows = chunk_shape[0]
    return {
        f"c/{start // rows}" + "/0" * (array.ndim - 1): slice(start, start + rows)
        for start in range(0, len(array) if array.size else 0, rows)
    }

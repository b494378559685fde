"""Writing a feature data set: any process writes whole files, and the metadata comes last.

Each file is encoded by Zarr in memory and then written at once, so a killed writer leaves no half
of one. Until the metadata is there, no program can open the data set and read its gaps.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from ...stages.arrays import Array
from ...stages.errors import InputError
from .. import locations
from ..store import visible_names
from .layout import FILL_NUMBER, FILL_TEXT, FORMAT_KEY, METADATA, UNFINISHED, read_group

CHUNK_BYTES = 4 << 20
MOST_FILES = 300
"""An array of more chunks than this has several in each file, which Zarr calls a shard."""
LARGEST_FILE_BYTES = 256 << 20
CLIPS_A_CHUNK = 1 << 18
TEXT = "str"


@dataclass(frozen=True)
class ArrayPlan:
    """An array that is cut into files along its first axis."""

    name: str
    shape: tuple[int, ...]
    dtype: str
    dimensions: tuple[str, ...]
    chunk_rows: int
    file_rows: int
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_frames(
        cls, name: str, shape: tuple[int, int], dtype: str, dimensions: tuple[str, str], about: Any
    ) -> "ArrayPlan":
        count = max(1, -(-shape[0] * shape[1] * np.dtype(dtype).itemsize // CHUNK_BYTES))
        rows = max(1, -(-shape[0] // count))
        together = min(-(-count // MOST_FILES), max(1, LARGEST_FILE_BYTES // CHUNK_BYTES))
        return cls(name, shape, dtype, dimensions, rows, rows * together, about)

    @classmethod
    def of_column(cls, name: str, count: int, dtype: str, about: Any = None) -> "ArrayPlan":
        rows = min(count, CLIPS_A_CHUNK)
        return cls(name, (count,), dtype, ("clip",), rows, rows, about or {})

    @property
    def file_count(self) -> int:
        return -(-self.shape[0] // self.file_rows)

    def rows(self, number: int) -> slice:
        return slice(number * self.file_rows, min((number + 1) * self.file_rows, self.shape[0]))

    def metadata(self) -> bytes:
        files: dict[str, Any] = {}
        self._in_memory(files)
        return bytes(files[METADATA].to_bytes())

    def write(self, location: str, number: int, values: Any) -> None:
        files: dict[str, Any] = {}
        self._in_memory(files)[self.rows(number)] = values
        data = files[self._key(number)].to_bytes()
        locations.write_bytes(f"{location}/{self.name}/{self._key(number)}", data)

    def is_written(self, location: str, number: int) -> bool:
        """Whether a file is there and passes its checksums."""
        try:
            data = locations.read_bytes(f"{location}/{self.name}/{self._key(number)}")
            files: dict[str, Any] = {}
            array = self._in_memory(files)
            files[self._key(number)] = Buffer.from_bytes(data)
            array[self.rows(number)]
        except (FileNotFoundError, ValueError, RuntimeError):
            return False
        return True

    def _key(self, number: int) -> str:
        return f"c/{number}" + "/0" * (len(self.shape) - 1)

    def _in_memory(self, files: dict[str, Any]) -> Any:
        is_text, rest = self.dtype == TEXT, self.shape[1:]
        fill: Any = FILL_TEXT if is_text else np.nan if "float" in self.dtype else FILL_NUMBER
        return zarr.create_array(
            MemoryStore(files),
            shape=self.shape,
            dtype=str if is_text else self.dtype,
            chunks=(self.chunk_rows, *rest),
            shards=(self.file_rows, *rest) if self.file_rows > self.chunk_rows else None,
            # Frames hardly compress, and are read more often than anything else.
            compressors=[Crc32cCodec()] if rest else [ZstdCodec(), Crc32cCodec()],
            fill_value=fill,
            dimension_names=self.dimensions,
            attributes=dict(self.attributes),
            config={"write_empty_chunks": True},
        )


def check_writable(location: str) -> None:
    """Refuse a place that holds anything but a data set that this module wrote."""
    _own_state(location)


def begin(location: str, plan: str, arrays: Sequence[ArrayPlan]) -> None:
    """Mark the data set as unfinished. Files of the same plan are kept, and any others removed."""
    earlier, names = _own_state(location)
    every = sorted({*names, *(array.name for array in arrays)})
    # The plan is named only once no file of another is left.
    _mark(location, earlier if earlier == plan else "", every)
    locations.remove_file(f"{location}/{METADATA}")
    locations.remove_partial_files(location)
    for name in names:
        folder = f"{location}/{name}"
        locations.remove_file(f"{folder}/{METADATA}")
        if earlier != plan and locations.is_folder(folder):
            locations.remove_tree(folder)
    _mark(location, plan, [array.name for array in arrays])


def write_column(location: str, array: ArrayPlan, values: Sequence[Any] | Array) -> None:
    for number in range(array.file_count):
        part = values[array.rows(number)]
        array.write(
            location, number, np.array(part, object if array.dtype == TEXT else array.dtype)
        )


def finish(
    location: str, plan: str, arrays: Sequence[ArrayPlan], attributes: Mapping[str, Any]
) -> None:
    """Write the metadata of each array and then the group's, which repeats theirs for xarray."""
    if _own_state(location)[0] != plan:
        raise InputError(f"Another command has begun to write {location}: give --out another name.")
    described = {array.name: array.metadata() for array in arrays}
    for name, data in described.items():
        locations.write_bytes(f"{location}/{name}/{METADATA}", data)
    listed = {name: json.loads(data) for name, data in described.items()}
    group = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {**attributes, "arrays": list(described), "plan": plan},
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": listed},
    }
    locations.write_bytes(f"{location}/{METADATA}", json.dumps(group, indent=2).encode())
    locations.remove_file(f"{location}/{UNFINISHED}")


def _mark(location: str, plan: str, arrays: Sequence[str]) -> None:
    note = {"plan": plan, "arrays": list(arrays)}
    locations.write_bytes(f"{location}/{UNFINISHED}", json.dumps(note).encode())


def _own_state(location: str) -> tuple[str, list[str]]:
    """The plan that the files at a location follow, and the arrays among them."""
    names = [name for name in visible_names(location) if name != METADATA]
    state: Any = {}
    if locations.exists(f"{location}/{UNFINISHED}"):
        state = json.loads(locations.read_bytes(f"{location}/{UNFINISHED}"))
    elif group := read_group(location):
        state = group["attributes"] if FORMAT_KEY in group["attributes"] else {}
        names += [] if state else [METADATA]
    if others := sorted(set(names) - set(state.get("arrays", ()))):
        raise InputError(
            f"{location} holds {others[0]}, which is no part of a data set that wordbench wrote: "
            "give --out a new or empty folder."
        )
    return state.get("plan", ""), names

"""Parquet files with embedded audio, as Hugging Face Datasets writes them."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import numpy as np

from ...stages.errors import InputError
from .kinds import open_file
from .members import Allowance, Member

_AUDIO_HEADERS = ("audio", "wav", "speech", "sound", "flac", "mp3", "ogg", "opus", "bytes")
_BATCH_ROWS = 64


@contextmanager
def _parquet(file: IO[bytes], location: str) -> Iterator[Any]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{location} is a Parquet file, which needs the parquet extra: "
            "pip install 'wordbench[parquet]'."
        ) from None
    try:
        yield pyarrow.parquet.ParquetFile(file, page_checksum_verification=True)
    except (pyarrow.ArrowException, OSError) as error:
        # Arrow reports damage as an OSError that the system did not raise.
        if isinstance(error, OSError) and (error.errno or type(error) is not OSError):
            raise
        cause = str(error).strip().split("\n")[0].rstrip(".")
        raise InputError(
            f"{location} is a damaged or incomplete Parquet file ({cause}). Copy it again."
        ) from error


def parquet_members(file: IO[bytes], allowance: Allowance) -> Iterator[Member]:
    """Each row's embedded audio, as a member that is named by the row's number, from 1."""
    with _parquet(file, allowance.location) as table:
        _check_size(table, allowance)
        column, row, total = _audio_column(table.schema_arrow), 0, 0
        for group in range(table.num_row_groups if column else 0):
            for batch in table.iter_batches(_BATCH_ROWS, [group], [column], use_threads=False):
                for data in map(_audio_bytes, batch.column(0).to_pylist()):
                    row, total = row + 1, total + len(data or b"")
                    allowance.check(total)
                    if data is not None:
                        yield Member(str(row), len(data), partial(io.BytesIO, data))


def read_columns(location: str) -> tuple[dict[str, list[str]], list[str] | None, list[str]]:
    """Read all but the audio.

    Returns:
        The cells of the plain columns as text, with class numbers as their names; the audio's file
        names, or None if there is no audio; and the names of the other columns.
    """
    with open_file(location) as file, _parquet(file, location) as table:
        from pyarrow import types

        _check_size(table, Allowance(location, file.seek(0, io.SEEK_END)))
        schema, audio = table.schema_arrow, _audio_column(table.schema_arrow)
        others = [f.name for f in schema if types.is_nested(f.type) or _is_binary(f.type)]
        plain = [name for name in schema.names if name not in others]
        values = table.read(plain, use_threads=False).to_pydict()
        names = _class_names(schema)
        columns = {name: _cells(values[name], names.get(name), location, name) for name in plain}
        paths = [""] * table.metadata.num_rows if audio else None
        if audio and "path" in _fields(schema.field(audio).type):
            found = table.read([f"{audio}.path"], use_threads=False).column(0).to_pylist()
            paths = [(item or {}).get("path") or "" for item in found]
    return columns, paths, [name for name in others if name != audio]


def _check_size(table: Any, allowance: Allowance) -> None:
    groups = map(table.metadata.row_group, range(table.num_row_groups))
    allowance.check(sum(group.total_byte_size for group in groups), table.metadata.num_rows)


def _is_binary(kind: Any) -> bool:
    return "binary" in str(kind).partition("<")[0]


def _fields(kind: Any) -> set[str]:
    return {field.name for field in kind} if str(kind).startswith("struct") else set()


def _audio_column(schema: Any) -> str | None:
    """A column of ``{bytes, path}``, of ``{array, sampling_rate}`` or of plain bytes."""
    declared = _features(schema)
    found = [
        field.name
        for field in schema
        if "bytes" in _fields(field.type)
        or {"array", "sampling_rate"} <= _fields(field.type)
        or _is_binary(field.type)
        if declared.get(field.name, {}).get("_type") not in ("Image", "Video", "Pdf")
    ]
    return min(found, key=lambda name: name.lower() not in _AUDIO_HEADERS, default=None)


def _audio_bytes(value: Any) -> bytes | None:
    if not isinstance(value, dict):
        return None if value is None else bytes(value)
    if value.get("array") is None or not value.get("sampling_rate"):
        return value.get("bytes")
    import soundfile

    data = io.BytesIO()
    samples = np.array(value["array"], np.float32).T  # Channels come first there.
    soundfile.write(data, samples, int(value["sampling_rate"]), "FLOAT", format="WAV")
    return data.getvalue()


def _features(schema: Any) -> dict[str, dict[str, Any]]:
    try:
        described = json.loads(schema.metadata[b"huggingface"])
        features = described.get("info", described)["features"]
        return {name: about for name, about in features.items() if isinstance(about, dict)}
    except (TypeError, LookupError, ValueError, AttributeError):
        return {}


def _class_names(schema: Any) -> dict[str, list[str]]:
    return {
        name: list(map(str, about["names"]))
        for name, about in _features(schema).items()
        if isinstance(about.get("names"), list)
    }


def _cells(values: list[Any], names: list[str] | None, location: str, column: str) -> list[str]:
    def cell(row: int, value: Any) -> str:
        if value is None or value != value:
            return ""
        if names is None or not isinstance(value, int):
            return str(value).lower() if isinstance(value, bool) else str(value).strip()
        if value >= len(names):
            raise InputError(
                f"{location}, row {row + 1}: {column} is class {value}, but the metadata names "
                f"only {len(names):,} classes. Write the file again with all their names."
            )
        return names[value] if value >= 0 else ""  # -1 marks a row without a label.

    return [cell(row, value) for row, value in enumerate(values)]

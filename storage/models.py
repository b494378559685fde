"""Model files: a ZIP archive of ``model.json`` and one ``.npy`` file an array. No pickles."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..stages.arrays import Arrays
from ..stages.errors import InputError
from . import locations
from .formats import check_format

MODEL_FORMAT = 2
HEADER = "model.json"
_FORMAT_KEY = "wordbench_model_format"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


def check_replaceable(location: str) -> None:
    """Refuse a place that holds anything but an earlier model."""
    if locations.is_folder(location):
        raise InputError(f"{location} is a folder: give --out a file, such as model.wordbench.")
    if locations.exists(location):
        try:
            with zipfile.ZipFile(io.BytesIO(locations.read_bytes(location))) as archive:
                json.loads(archive.read(HEADER))[_FORMAT_KEY]
        except _DAMAGE:
            raise InputError(
                f"{location} exists and is not a wordbench model: give --out another name."
            ) from None


def write_model(location: str, header: Mapping[str, Any], parts: Mapping[str, Arrays]) -> None:
    """Write named sets of arrays. The same model always gives the same bytes."""
    check_replaceable(location)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        text = json.dumps({_FORMAT_KEY: MODEL_FORMAT, **header}, indent=1)
        archive.writestr(zipfile.ZipInfo(HEADER), text, zipfile.ZIP_DEFLATED)
        for part, arrays in parts.items():
            for name, array in sorted(arrays.items()):
                member = io.BytesIO()
                np.save(member, array, allow_pickle=False)
                info = zipfile.ZipInfo(f"{part}/{name}.npy")
                archive.writestr(info, member.getvalue(), zipfile.ZIP_DEFLATED)
    locations.write_bytes(location, data.getvalue())


def read_model(location: str) -> tuple[dict[str, Any], dict[str, Arrays]]:
    """The header and the sets of arrays."""
    if not locations.exists(location) or locations.is_folder(location):
        raise InputError(f"{location} is not a model file: `wordbench train` makes one.")
    parts: dict[str, Arrays] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(locations.read_bytes(location))) as archive:
            header = json.loads(archive.read(HEADER))
            check_format(header[_FORMAT_KEY], MODEL_FORMAT, f"The model {location}")
            for member in archive.namelist():
                if member.endswith(".npy"):
                    part, _, name = member.removesuffix(".npy").partition("/")
                    array = np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
                    parts.setdefault(part, {})[name] = array
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{location} is damaged or is not a wordbench model ({error}): "
            "`wordbench train` makes one."
        ) from None
    return header, parts

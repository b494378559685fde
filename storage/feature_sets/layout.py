"""The names in a feature data set, and what its attributes say. Nothing here imports NumPy."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...stages.errors import InputError
from .. import locations
from ..formats import check_format

if TYPE_CHECKING:
    from ...stages.arrays import Array

FORMAT = 1
FORMAT_KEY = "wordbench_features_format"
METADATA = "zarr.json"
UNFINISHED = ".wordbench-unfinished"
"""A file that holds the writer's plan until the data set is whole."""
MAIN = "frames"
"""The array of the first stream. Any other is called ``frames_NAME``."""
BY_STREAM = ("start", "length", "onset_s")
OWN_COLUMNS = (
    *("path", "speaker", "word", "split", "skipped"),
    *("sound", "checksum", "bandwidth_hz", "phone_times"),
)
# What a missing chunk reads as, in any program. No written value is one of these.
FILL_NUMBER, FILL_TEXT = -1, "\ufffd"


@dataclass(frozen=True)
class FeatureSet:
    """What reading a data set's listing found out about its frames."""

    location: str
    attributes: Mapping[str, Any]
    streams: Mapping[str, Mapping[str, Any] | None]
    """Each array of frames with its front end, which is None if wordbench did not write it."""
    columns: Mapping[str, "Array"]
    """For each row, the values that are no labels, such as ``start`` and ``sound``."""
    files: tuple[str, ...]
    """Its chunks, whose stamps show when it changes."""
    description: str
    """The metadata of its arrays, as text."""

    @property
    def rate_hz(self) -> int:
        """The lowest sampling rate of the audio that it was made from; 0 if that is not known."""
        return int(self.attributes["rate_hz"]) if self.streams[MAIN] else 0


def of_stream(stream: str, name: str) -> str:
    """The name of a stream's own array or dimension: ``start``, or ``start_alignment``."""
    return name + stream.removeprefix(MAIN)


def read_group(location: str) -> dict[str, Any] | None:
    """The attributes of the Zarr group at a location and the arrays that it lists, or None."""
    try:
        if locations.exists(f"{location}/{METADATA}"):
            group = _json(f"{location}/{METADATA}")
            if group["node_type"] != "group":
                raise InputError(f"{location} is one Zarr array. Name the data set that holds it.")
            nodes = (group.get("consolidated_metadata") or {}).get("metadata", {})
            listed = [
                n for n, node in nodes.items() if node["node_type"] == "array" and "/" not in n
            ]
            attributes = group.get("attributes", {})
        elif locations.exists(f"{location}/.zgroup"):
            attributes = _json(f"{location}/.zattrs")
            names = _json(f"{location}/.zmetadata").get("metadata", {})
            listed = [name[:-8] for name in names if name.partition("/")[2] == ".zarray"]
        else:
            return None
        group = {"attributes": dict(attributes), "arrays": list(listed)}
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(location, f"its metadata cannot be read: {error}") from None
    check_format(attributes.get(FORMAT_KEY, FORMAT), FORMAT, f"The data set {location}")
    return group


def saved_system(location: str) -> tuple[str, dict[str, Any]] | None:
    """The name and the recipe of the system that a data set was written for, if it is one."""
    try:
        group = read_group(location) if locations.is_folder(location) else None
    except OSError:
        return None  # Reading the corpus reports it.
    name, recipe = (group["attributes"].get(key) if group else None for key in ("system", "recipe"))
    return (name, recipe) if isinstance(name, str) and isinstance(recipe, dict) else None


def damaged(location: str, cause: str) -> InputError:
    return InputError(
        f"The data set {location} is damaged or unfinished ({cause}). Copy it again, or write it "
        "again."
    )


def _json(location: str) -> Any:
    return json.loads(locations.read_bytes(location)) if locations.exists(location) else {}

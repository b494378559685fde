"""Local paths and fsspec URLs behind one set of functions.

Local paths never touch fsspec: it is slow to import, and takes ``[`` and ``*`` for wildcards.
"""

from .listing import list_details, list_files, list_names, list_versions, listing_once, version
from .paths import (
    ARCHIVE,
    Location,
    absolute,
    anchored,
    filesystem,
    in_archive,
    is_url,
    join,
    name,
    parent,
    split_member,
)
from .reading import exists, is_folder, read_bytes, read_range
from .writing import (
    Content,
    create_bytes,
    remove_file,
    remove_files,
    remove_partial_files,
    remove_tree,
    write_blocks,
    write_bytes,
)

__all__ = [
    "ARCHIVE",
    "Content",
    "Location",
    "absolute",
    "anchored",
    "create_bytes",
    "exists",
    "filesystem",
    "in_archive",
    "is_folder",
    "is_url",
    "join",
    "list_details",
    "list_files",
    "list_names",
    "list_versions",
    "listing_once",
    "name",
    "parent",
    "read_bytes",
    "read_range",
    "remove_file",
    "remove_files",
    "remove_partial_files",
    "remove_tree",
    "split_member",
    "version",
    "write_blocks",
    "write_bytes",
]

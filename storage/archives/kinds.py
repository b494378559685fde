"""Telling what a file is from its first bytes, and naming the forms that are not read."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, Literal, TypeAlias

from ...stages.errors import InputError
from .. import locations

Kind: TypeAlias = Literal["ZIP", "tar", "Parquet"]

_TAR_BLOCK = 512
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_TAR_NAME = re.compile(r"\.(tar(\.(gz|bz2|xz))?|t[gx]z|tbz2?)$", re.IGNORECASE)
_UNPACK = "Unpack it, and name the folder"
_EXPORT = "Save the clips as audio files, or as .npy features, and list them in a manifest"
_TO_PARQUET = "Write it as Parquet (`to_parquet` in Hugging Face Datasets), and name that"
# A file's first bytes or its name, what that makes it, and the remedy.
_FOREIGN = (
    (b"7z\xbc\xaf\x27\x1c", r"\.7z", "a 7-Zip archive", _UNPACK),
    (b"Rar!\x1a\x07", r"\.rar", "a RAR archive", _UNPACK),
    (b"\x28\xb5\x2f\xfd", r"\.t?zst", "compressed with Zstandard", "Decompress it with `zstd -d`"),
    (b"\x04\x22\x4d\x18", r"\.lz4", "compressed with LZ4", "Decompress it with `lz4 -d`"),
    (b"PK\x07\x08", r"\.z\d\d", "part of a split ZIP archive", _UNPACK),
    (b"ARROW1", r"\.(arrow|feather)", "an Arrow file", _TO_PARQUET),
    (b"\x89HDF", r"\.(h5|hdf5|nc)", "an HDF5 file", _EXPORT),
    (b"SQLite format 3", r"\.sqlite3?", "an SQLite database", _EXPORT),
    (b"\x93NUMPY", r"\.np[yz]", "a NumPy file", _EXPORT),
    (b"MATLAB", r"\.mat", "a MATLAB file", _EXPORT),
    (b"", r"\.tfrecords?(-\d+-of-\d+)?", "a TFRecord file", _EXPORT),
    (b"", r"\.(pkl|pickle|pth?)", "a pickle, which could run code", _EXPORT),
    (b"", r"\.ark", "a Kaldi archive", _EXPORT),
    (b"", r"\.mdb", "an LMDB database", _EXPORT),
    (b"", r"\.ods", "an OpenDocument spreadsheet", "Save it as .xlsx or CSV"),
    (b"", r"\.eaf", "an ELAN file", "Export it as a TextGrid or as tab-delimited text"),
)


def open_file(location: str) -> IO[bytes]:
    """Open a file on a disk or at a URL for reading."""
    if not locations.is_url(location):
        return open(location, "rb")
    system, path = locations.filesystem(location)
    file: IO[bytes] = system.open(path, "rb")
    return file


def decompressed(file: IO[bytes]) -> IO[bytes]:
    """The file's content from its start: the file itself, unless it is compressed."""
    head = file.read(8)
    file.seek(0)
    opener = next((own for magic, own in _DECOMPRESSORS.items() if head.startswith(magic)), None)
    return opener(file) if opener else file


def kind_of(location: str) -> Kind | None:
    """Which of the containers that are read a file is. Its name counts only if it is damaged."""
    name = locations.name(location).lower()
    with open_file(location) as file:
        head = file.read(_TAR_BLOCK)
        file.seek(0)
        if head.startswith(b"version https://git-lfs"):
            raise InputError(
                f"{location} is a Git LFS pointer, not the file itself. Run 'git lfs pull'."
            )
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None if foreign(name) or _is_workbook(file, name) else "ZIP"
        if head.startswith(b"PAR1"):
            return "Parquet"
        try:
            if decompressed(file).read(_TAR_BLOCK)[257:262] == b"ustar":
                return "tar"
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            pass  # Whoever reads it next names the damage.
    if foreign("", head):
        return None
    if name.endswith((".zip", ".parquet")):
        return "ZIP" if name.endswith(".zip") else "Parquet"
    return "tar" if is_tar_name(name) else None


def is_tar_name(name: str) -> bool:
    return _TAR_NAME.search(name) is not None


def foreign(name: str, head: bytes = b"") -> str:
    """The end of a sentence about a form that is not read, with the remedy; else empty."""
    for magic, ending, what, remedy in _FOREIGN:
        if (magic and head.startswith(magic)) or re.search(f"{ending}$", name, re.IGNORECASE):
            return f"is {what}. wordbench does not read that as a corpus. {remedy}."
    return ""


def refuse_foreign(location: str) -> None:
    """Raise if the file is in a form that is known and is not read."""
    with open_file(location) as file:
        head = file.read(16)
    if problem := foreign("", head) or foreign(locations.name(location)):
        raise InputError(f"{location} {problem}")


def _is_workbook(file: IO[bytes], name: str) -> bool:
    try:
        return "[Content_Types].xml" in zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return name.endswith(".xlsx")

"""The one place where bytes become text."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib

from ..stages.errors import InputError
from ..stages.limits import MAX_TEXT_BYTES
from . import locations
from .locations import Location

LFS_POINTER = b"version https://git-lfs"

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\ud800-\udfff]")
# Zero-width joiners are spelling in Persian and Indic scripts, so they stay.
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"))


def clean_label(label: str) -> str:
    """A word or a speaker's name as it is compared: composed, with single inner spaces only."""
    if not label.isascii():
        label = unicodedata.normalize("NFC", printable(label).translate(_INVISIBLE))
    return " ".join(label.split())


def printable(name: str) -> str:
    """A file name that can be written out: bytes that are not UTF-8 become ``\\xe9``."""
    if name.isascii():
        return name
    try:
        return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    except UnicodeEncodeError:
        return name.encode("utf-8", "backslashreplace").decode()


def read_content(location: Location) -> bytes:
    """The bytes of a file that the user named, decompressed if it is gzipped."""
    where = os.fspath(location)
    too_large = f"{where} is larger than the limit of {MAX_TEXT_BYTES >> 20:,} MB for a text file."
    try:
        if locations.is_folder(where):
            raise InputError(f"{where} is a folder; name a file.")
        if not locations.is_url(where) and (
            os.path.getsize(locations.absolute(where)) > MAX_TEXT_BYTES
        ):
            raise InputError(too_large)
        data = locations.read_bytes(where)
    except FileNotFoundError:
        raise InputError(f"{where} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{where} cannot be read: {error.strerror or error}.") from error
    if data.startswith(b"\x1f\x8b"):
        try:
            # Measured before it is kept, so that a small file cannot fill the memory.
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                if file.seek(MAX_TEXT_BYTES + 1) > MAX_TEXT_BYTES:
                    raise InputError(too_large)
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{where} is a damaged gzip file ({error}). Copy it again.") from error
    if data.startswith(LFS_POINTER):
        raise InputError(f"{where} is a Git LFS pointer, not the file itself. Run 'git lfs pull'.")
    return data


def decode_text(data: bytes, where: str, encoding: str | None = None) -> str:
    """Text in NFC with ``\\n`` line ends.

    What the file shows of itself (a byte-order mark, UTF-16's zero bytes, valid UTF-8) wins over
    ``encoding``, because one ``--encoding`` covers all the files of a run. A code page is never
    guessed.
    """
    named = _codec(encoding)
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    candidates = [marked] if marked else _unmarked(data, named)
    for codec in candidates:
        try:
            text = data.decode(codec)
            break
        except UnicodeError as error:
            if codec == candidates[-1]:
                raise _undecodable(data, where, codec, error) from None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n").rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{where}, line {line}: {control.group()!r} does not belong in a text file. "
            "Check that this is the right file, and save it as UTF-8 text."
        )
    return unicodedata.normalize("NFC", text)


def read_text(location: Location, encoding: str | None = None) -> str:
    """A text file in NFC with ``\\n`` line ends. Any failure is an ``InputError``."""
    return decode_text(read_content(location), os.fspath(location), encoding)


def read_lines(location: Location, encoding: str | None = None) -> list[str]:
    """Every line without its end, empty ones too, so that item ``i`` is line ``i + 1``."""
    text = read_text(location, encoding)
    return text.removesuffix("\n").split("\n") if text else []


def _codec(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding!r} is not a known encoding. "
            "Examples: utf-8, cp1252, cp1250, cp1256, shift_jis, gbk."
        ) from None


def _unmarked(data: bytes, named: str | None) -> list[str]:
    """The encodings to try, in order, on a file without a byte-order mark."""
    # These can pass for UTF-8, so they are taken at the user's word.
    if named and named.startswith("iso2022"):
        return [named]
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if named and named.startswith(("utf-16-", "utf-32-")) and even + odd:
        return [named]
    if len(head) >= 4 and len(data) % 4 == 0:
        if not any(head[3::4]) and not any(head[2::4]):
            return ["utf-32-le"]
        if not any(head[0::4]) and not any(head[1::4]):
            return ["utf-32-be"]
    if even + odd and len(data) % 2 == 0:
        # Zero bytes alone would mislead in scripts such as Chinese, so line ends come first.
        units = [head[at : at + 2] for at in range(0, len(head), 2)]
        little, big = units.count(b"\n\0"), units.count(b"\0\n")
        if little != big and 2 * max(little, big) > head.count(b"\n"):
            return ["utf-16-le" if little > big else "utf-16-be"]
    if even != odd and max(even, odd) > len(head) // 4 and len(data) % 2 == 0:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", named] if named and named != "utf-8" else ["utf-8"]


def _undecodable(data: bytes, where: str, codec: str, error: UnicodeError) -> InputError:
    start = getattr(error, "start", 0)
    if codec.startswith(("utf-16", "utf-32")):
        return InputError(f"{where} is not valid {codec.upper()} at byte {start}. Save it again.")
    line = len((data[:start] + b".").splitlines())
    shown = data.splitlines()[line - 1][:80].decode("ascii", "backslashreplace")
    if b"\0" in data[:4096]:
        return InputError(f"{where} is not a text file. Check that this is the right file.")
    return InputError(
        f'{where}, line {line}: "{shown}" is not {codec.upper()}. Save the file as UTF-8, or name '
        "its code page with --encoding (cp1252 for Western European Windows; cp1250, cp1251, "
        "cp1256, shift_jis, gbk, ...)."
    )

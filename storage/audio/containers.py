"""What a file's own bytes say about it, where libsndfile is silent or unhelpful."""

import struct
from typing import BinaryIO, Literal, TypeAlias

from ..text import LFS_POINTER
from .mp3 import after_tag

HEAD_BYTES = 1024

_STREAMED = 0x7FFF0000
"""A program that cannot seek back writes a size near 2 or 4 GB; the file is intact."""
_WAV_CODINGS = (0x1, 0x2, 0x3, 0x6, 0x7, 0x11, 0x31, 0x38, 0x40, 0xFFFE)
"""PCM, float, mu-law, A-law, GSM and the kinds of ADPCM that libsndfile reads."""
_SOUNDFILE_MARKS = (
    *(b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b".snd"),
    *(b"fLaC", b"OggS", b"NIST", b"ID3"),
)
_FFMPEG_MARKS = (
    (4, b"ftyp", "M4A (MP4) audio", "mov"),
    (0, b"ajkg", "shorten audio", "shn"),
    (0, b"\x1a\x45\xdf\xa3", "WebM (Matroska) audio", "matroska"),
    (0, b"\x30\x26\xb2\x75", "WMA audio", "asf"),
    (0, b"#!AMR", "AMR audio", "amr"),
    (0, b"wvpk", "WavPack audio", "wv"),
    (0, b"\xff\xf1", "AAC audio", "aac"),
    (0, b"\xff\xf9", "AAC audio", "aac"),
)


Circumstance: TypeAlias = Literal["", "access", "ffmpeg"]
"""What a machine lacks for reading a file. It is empty when the file itself is at fault."""


class BadFileError(Exception):
    """Why one file or clip cannot be used, as a phrase that follows its name."""

    def __init__(self, reason: str, circumstance: Circumstance = "") -> None:
        super().__init__(reason)
        self.circumstance: Circumstance = circumstance


def ffmpeg_format(head: bytes) -> tuple[str, str] | None:
    """If only ffmpeg reads the format, return its name for people and ffmpeg's name for it."""
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "shorten-coded SPHERE audio", "nistsphere"
    if head.startswith(b"RIFF") and head.startswith(b"WAVEfmt ", 8) and len(head) >= 44:
        coding = int.from_bytes(head[20:22], "little")
        return None if coding in _WAV_CODINGS else (f"WAV audio in coding {coding:#x}", "wav")
    if head.startswith(b"OggS") and head.startswith((b"\x7fFLAC", b"Speex"), 28):
        return "Ogg FLAC or Speex audio", "ogg"
    if head.startswith(b"fLaC") and head[22:26] == bytes(4):
        return "FLAC audio that does not state its length", "flac"
    for offset, mark, description, demuxer in _FFMPEG_MARKS:
        if head.startswith(mark, after_tag(head) + offset):
            return description, demuxer
    return None


def check_not_placeholder(head: bytes) -> None:
    """Refuse the files that stand where data should be."""
    if not head:
        raise BadFileError("empty file (0 bytes)")
    if head.startswith(LFS_POINTER):
        raise BadFileError("a Git LFS pointer, not the file itself: run 'git lfs pull'")
    if head.startswith(b"/annex/objects/"):
        raise BadFileError("a git-annex pointer, not the file itself: run 'git annex get'")


def describe_unknown(head: bytes, source: str, cause: str) -> str:
    """Explain why libsndfile would not open a file."""
    if head.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
        return "a web page, not audio: the download failed"
    if head.startswith(_SOUNDFILE_MARKS):
        return f"truncated or damaged audio header ({cause})"
    if all(byte >= 32 or byte in b"\t\r\n" for byte in head) and head.isascii():
        return "a text file, not audio"
    if source.lower().endswith((".raw", ".pcm", ".vox")):
        return "headerless audio, whose rate and coding cannot be known: convert it to WAV"
    return "not audio in any known format"


def check_complete(file: BinaryIO, head: bytes, size: int) -> None:
    """Refuse a file that is shorter than it says, which libsndfile would read in part."""
    if head.startswith(b"OggS"):
        _check_ogg(file, size)
        return
    extent = _sample_extent(file, head)
    if extent is None:
        return
    start, declared = extent
    held = max(size - start, 0)
    if declared == 0 and held > HEAD_BYTES:
        raise BadFileError(
            "its header was never finished, as when a recorder is cut off: "
            "convert it again with ffmpeg or sox"
        )
    if held < declared < _STREAMED:
        raise BadFileError(
            f"truncated: it holds {held:,} of the {declared:,} bytes of sound in its header"
        )


def _sample_extent(file: BinaryIO, head: bytes) -> tuple[int, int] | None:
    """Find where the samples start, and how many bytes of them the header promises."""
    if head.startswith(b"RIFF"):
        return _find_chunk(file, b"data", "<4sI")
    if head.startswith(b"RIFX"):
        return _find_chunk(file, b"data", ">4sI")
    if head.startswith(b"FORM"):
        return _find_chunk(file, b"SSND", ">4sI")
    if head.startswith(b"RF64") and head.startswith(b"ds64", 12) and len(head) >= 36:
        chunk = _find_chunk(file, b"data", "<4sI")
        return chunk and (chunk[0], int.from_bytes(head[28:36], "little"))
    if head.startswith(b"riff"):
        return 0, int.from_bytes(head[16:24], "little")
    if head.startswith(b".snd") and len(head) >= 12:
        return int.from_bytes(head[4:8], "big"), int.from_bytes(head[8:12], "big")
    if head.startswith(b"NIST_1A") and b"shorten" not in head:
        lines = [line.split() for line in head.split(b"\n")]
        fields = {line[0]: line[-1] for line in lines if line}
        try:
            declared = int(fields[b"sample_count"]) * int(fields[b"sample_n_bytes"])
            return int(lines[1][0]), declared * int(fields.get(b"channel_count", 1))
        except (LookupError, ValueError):
            return None
    return None


def _find_chunk(file: BinaryIO, wanted: bytes, layout: str) -> tuple[int, int] | None:
    at = 12
    for _ in range(256):
        file.seek(at)
        header = file.read(8)
        if len(header) < 8:
            break
        name, length = struct.unpack(layout, header)
        if name == wanted:
            return at + 8, length
        at += 8 + length + length % 2
    return None


def _check_ogg(file: BinaryIO, size: int) -> None:
    # Recorders often omit the end-of-stream flag, so only a page that is cut short counts.
    longest_page = 65_307
    file.seek(max(size - longest_page, 0))
    tail = file.read()
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        raise BadFileError("truncated: its last Ogg page is cut short")

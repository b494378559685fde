"""Shell pipelines in Kaldi and lhotse listings. They are read, and never run."""

import posixpath
import re
import shlex
from collections.abc import Callable, Sequence

from ...stages.errors import InputError

_Input = tuple[str, int | None]
"""The file that a command reads, and the channel that it picks, counted from 1."""

_SOX_SWITCHES = re.compile(r"-[qDRGsLBx1-4]|-V\d?|--(no-dither|no-show-progress|guard)")
_SOX_FORMATS = re.compile(r"-[trbce]|--(type|rate|bits|channels|encoding|endian)")
_SOX_EFFECTS = re.compile(r"((rate( -[qlmhv])?( [\d.]+k?)?|channels 1|remix (-|\d+)|dither) )*")
_FLAC_SWITCHES = re.compile(r"-[cdsf]+|--(stdout|decode|silent|totally-silent|force)")
_FFMPEG_VALUES = re.compile(r"-(i|f|ar|ac|ab|acodec|c:a|v|loglevel|sample_fmt|threads)")
_FFMPEG_SWITCHES = re.compile(r"-(y|vn|nostdin|hide_banner|nostats)?|pipe:1?|/dev/stdout")


def converted_file(command: str, place: str) -> _Input:
    """The file and channel behind a pipeline that does no more than convert a format."""
    found = _read_pipeline(command)
    if found is None:
        shown = " ".join(command.split())
        raise InputError(
            f"{place}: '{shown[:120]}' does more than convert one file, and wordbench never runs "
            "commands from a corpus. Run it yourself and list the files that it writes (Kaldi's "
            "wav-copy does this)."
        )
    return found


def _read_pipeline(command: str) -> _Input | None:
    if re.search(r"[`$;&<>]", command):
        return None
    lexer = shlex.shlex(command.strip().removesuffix("|"), posix=True, punctuation_chars="|")
    lexer.whitespace_split, lexer.commenters = True, ""
    stages: list[list[str]] = [[]]
    try:
        for token in lexer:
            if token == "|":
                stages.append([])
            else:
                stages[-1].append(token)
    except ValueError:
        return None
    inputs: list[_Input] = []
    for stage in stages:
        reader = _READERS.get(posixpath.basename(stage[0])) if stage else None
        found = reader(stage[1:]) if reader else None
        if found is None or (found[0] == "-") != bool(inputs):
            return None
        inputs.append(found)
    return inputs[0][0], next((channel for _, channel in inputs if channel), None)


def _only_file(arguments: Sequence[str]) -> str | None:
    is_file = len(arguments) == 1 and (arguments[0] == "-" or not arguments[0].startswith("-"))
    return arguments[0] if is_file else None


def _cat(arguments: list[str]) -> _Input | None:
    file = _only_file(arguments)
    return (file, None) if file else None


def _flac(arguments: list[str]) -> _Input | None:
    return _cat([argument for argument in arguments if not _FLAC_SWITCHES.fullmatch(argument)])


def _sph2pipe(arguments: list[str]) -> _Input | None:
    rest, channel = [], None
    pending = iter(arguments)
    for argument in pending:
        if argument == "-f":
            next(pending, None)
        elif argument == "-c":
            channel = {"1": 1, "2": 2}.get(next(pending, ""))
            if channel is None:
                return None
        elif argument not in ("-p", "-u", "-a"):
            rest.append(argument)
    file = _only_file(rest)
    return (file, channel) if file else None


def _sox(arguments: list[str]) -> _Input | None:
    files: list[str] = []
    pending = iter(arguments)
    for argument in pending:
        if option := _SOX_FORMATS.match(argument):
            value = argument[option.end() :].lstrip("=") or next(pending, "")
            # Before the input, a rate overrides the file's own, and raw has no header to read.
            if not files and (option.group() in ("-r", "--rate") or value == "raw"):
                return None
        elif not _SOX_SWITCHES.fullmatch(argument):
            if _only_file([argument]) is None:
                return None
            files.append(argument)
            if len(files) == 2:
                break
    effects = "".join(f"{word} " for word in pending)
    if files[1:] != ["-"] or not _SOX_EFFECTS.fullmatch(effects):
        return None
    remix = re.search(r"remix (\d+)", effects)
    channel = int(remix[1][:4]) if remix else None
    return None if channel == 0 else (files[0], channel)


def _ffmpeg(arguments: list[str]) -> _Input | None:
    files = []
    pending = iter(arguments)
    for argument in pending:
        if _FFMPEG_VALUES.fullmatch(argument):
            value = next(pending, "")
            if argument == "-i":
                files.append(value)
            elif not files and argument in ("-f", "-ar", "-ac"):
                return None
        elif not _FFMPEG_SWITCHES.fullmatch(argument):
            return None
    return _cat(files)


_READERS: dict[str, Callable[[list[str]], _Input | None]] = {
    "cat": _cat,
    "ffmpeg": _ffmpeg,
    "flac": _flac,
    "sox": _sox,
    "sph2pipe": _sph2pipe,
}

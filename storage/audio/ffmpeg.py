"""Formats that libsndfile does not read, through ffmpeg where it is installed."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

from ...stages.limits import MAX_SAMPLES
from ..faults import PassingFault
from .containers import BadFileError

_TIMEOUT_S = 600
_MAX_BYTES = 16 * MAX_SAMPLES
# A shell gives 126 and 127 for a program that cannot start, and 128 + N for one that signal N
# ended. ffmpeg itself gives 255 after SIGINT or SIGTERM, and 123 after several of them.
_INTERRUPTED = (123, 126, 127, 129, 130, 137, 143, 152, 153, 255)
_EXHAUSTED = (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.ESTALE)


def has_ffmpeg() -> bool:
    """Whether this process can find the ffmpeg program."""
    return shutil.which("ffmpeg") is not None


@contextlib.contextmanager
def converted(
    file: BinaryIO, path: str | None, description: str, demuxer: str, limit_s: float
) -> Iterator[str]:
    """Convert the first ``limit_s`` seconds to a temporary WAV file, and give that file's path.

    ffmpeg reads ``path``, or without one a copy of ``file``. The demuxer is named and only the file
    protocol allowed, so that ffmpeg cannot take the content for a playlist and open other things.
    """
    program = shutil.which("ffmpeg")
    if program is None:
        raise BadFileError(
            f"{description}, which needs ffmpeg: install ffmpeg, or convert the file to WAV",
            "ffmpeg",
        )
    with tempfile.TemporaryDirectory(prefix="wordbench-") as folder:
        if path is None:
            path = os.path.join(folder, "input")
            file.seek(0)
            with open(path, "wb") as copy:
                shutil.copyfileobj(file, copy)
        output = os.path.join(folder, "output.wav")
        command = [program, "-nostdin", "-v", "error", "-threads", "1"]
        # A streamed WAV's last packet looks cut short; a truncated one was refused already.
        command += [] if demuxer == "wav" else ["-xerror"]
        command += ["-protocol_whitelist", "file", "-f", demuxer, "-i", f"file:{path}"]
        command += ["-map", "0:a:0", "-t", f"{limit_s:.3f}", "-fs", str(_MAX_BYTES)]
        command += ["-c:a", "pcm_f32le", f"file:{output}"]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_S, check=False)
        except subprocess.TimeoutExpired:
            raise PassingFault(f"ffmpeg did not finish in {_TIMEOUT_S} s") from None
        said = done.stderr.decode(errors="replace").strip()
        _check_undisturbed(done.returncode, said)
        if said:
            cause = said.splitlines()[0].rpartition("] ")[2]
            raise BadFileError(f"truncated or damaged {description} (ffmpeg: {cause})")
        if os.path.getsize(output) >= _MAX_BYTES:
            raise BadFileError(f"{description} too long to convert here: convert it to FLAC")
        yield output


def _check_undisturbed(status: int, said: str) -> None:
    """Raise if ffmpeg failed for a reason that has nothing to do with its input."""
    if status < 0:
        raise PassingFault(f"ffmpeg was killed by signal {-status} ({signal.strsignal(-status)})")
    for message in map(os.strerror, _EXHAUSTED):
        if message in said:
            raise PassingFault(f"ffmpeg failed with {message!r}")
    if status in _INTERRUPTED or (status and not said):
        more = f": {said.splitlines()[-1]}" if said else ""
        raise PassingFault(f"ffmpeg was killed or could not start (exit status {status}{more})")

"""Formats that libsndfile does not read, through ffmpeg where it is installed."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

from ...stages.limits import MAX_SAMPLES
from .containers import BadFileError

_TIMEOUT_S = 600
_MAX_BYTES = 16 * MAX_SAMPLES


@contextlib.contextmanager
def converted(
    file: BinaryIO, path: str | None, description: str, demuxer: str, limit_s: float
) -> Iterator[str]:
    """The path of a temporary float copy of the first ``limit_s`` seconds.

    ``path`` is the file's local path, if it has one. The demuxer is named and only the file
    protocol allowed, so that ffmpeg cannot take the content for a playlist and open other things.
    """
    program = shutil.which("ffmpeg")
    if program is None:
        raise BadFileError(
            f"{description}, which needs ffmpeg: install ffmpeg, or convert the file to WAV"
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
            raise BadFileError(f"{description} that ffmpeg did not decode in time") from None
        if done.returncode or done.stderr:
            said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
            cause = said[0].rpartition("] ")[2]
            raise BadFileError(f"truncated or damaged {description} (ffmpeg: {cause})")
        if os.path.getsize(output) >= _MAX_BYTES:
            raise BadFileError(f"{description} too long to convert here: convert it to FLAC")
        yield output

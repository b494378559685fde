"""A synthetic corpus of any size: one 16-bit WAV file for each clip, and manifests of its start.

A word is a path of two formants, 0.3 to 0.5 s long at 8 kHz. Each speaker has a version of each
word, with the formants scaled and moved and a pace of its own. Each clip is such a version at its
own level and in its own stretch of hiss, so no two files hold the same samples.
"""

import struct
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

WORDS, SPEAKERS = 20, 2000
RATE_HZ = 8000
_SILENCE = 400
_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")


def generate(folder: Path, sizes: Sequence[int], processes: int = 2) -> None:
    """Write the clips, and for each size a manifest ``SIZE.csv`` of the first so many."""
    with ProcessPoolExecutor(processes) as pool:
        list(pool.map(partial(_write_word, folder, max(sizes)), range(WORDS)))
    for size in sizes:
        with open(folder / f"{size}.csv", "w") as manifest:
            manifest.write("path,speaker,word\n")
            for word in range(WORDS):
                manifest.writelines(
                    f"{_path(word, speaker, index)},s{speaker},w{word}\n"
                    for speaker in range(SPEAKERS)
                    for index in _indices(word, speaker, size)
                )


def _indices(word: int, speaker: int, size: int) -> range:
    """Number a speaker's clips of a word. Every speaker has a clip before any has two."""
    return range((word - speaker) % WORDS * SPEAKERS + speaker, size, WORDS * SPEAKERS)


def _path(word: int, speaker: int, index: int) -> str:
    return f"w{word}/s{speaker}_{index}.wav"


def _write_word(folder: Path, size: int, word: int) -> None:
    shared = np.random.default_rng(0)
    formants_hz = shared.uniform([[250], [1000]], [[900], [2800]], (WORDS, 2, 4))[word]
    scales = shared.uniform(0.85, 1.15, SPEAKERS)
    random = np.random.default_rng([1, word])
    hiss = random.normal(0, 60, 1 << 20).astype(np.float32)
    (folder / f"w{word}").mkdir()
    for speaker in range(SPEAKERS):
        if not (indices := _indices(word, speaker, size)):
            continue
        times = np.linspace(0, 3, random.integers(150, 250))
        version = np.zeros(16 * len(times) + 2 * _SILENCE, np.float32)
        for path_hz in formants_hz * scales[speaker] * random.normal(1, 0.08, (2, 4)):
            steps = np.interp(times, range(4), path_hz * 2 * np.pi / RATE_HZ).astype(np.float32)
            version[_SILENCE:-_SILENCE] += np.sin(np.cumsum(steps.repeat(16)))
        held = 2 * len(version)
        header = _WAV_HEADER.pack(
            *(b"RIFF", held + 36, b"WAVEfmt ", 16, 1, 1, RATE_HZ, 2 * RATE_HZ, 2, 16, b"data", held)
        )
        levels = random.uniform(4000, 8000, len(indices)).tolist()
        starts = random.integers(len(hiss) - len(version), size=len(indices)).tolist()
        for index, level, start in zip(indices, levels, starts, strict=True):
            samples = level * version + hiss[start : start + len(version)]
            with open(f"{folder}/{_path(word, speaker, index)}", "wb", buffering=0) as file:
                file.write(header + samples.astype("<i2").tobytes())

"""Noise for training and test: the recordings, and the conditions that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from ...stages.errors import InputError
from ...storage import ragged
from ...storage.audio import find_audio, read_audio
from ...storage.store import Entry, digest
from ..runtime.workspace import Workspace
from .features import NoiseCondition

CLEAN = "clean"


@dataclass(frozen=True)
class Condition:
    name: str = CLEAN
    noise_condition: NoiseCondition = NoiseCondition()  # noqa: RUF009 (frozen)
    noise: str | None = None
    snr_db: float | None = None


def plan_conditions(
    workspace: Workspace, noise: str | None, snrs_db: Sequence[float], seed: int
) -> list[Condition]:
    """Clean speech, and each noise file at each ratio."""
    return [Condition()] + [
        Condition(f"{name} {snr_db:g} dB", NoiseCondition(key, (snr_db,), seed=seed), name, snr_db)
        for name, key in (_store_noises(workspace, noise) if noise else {}).items()
        for snr_db in dict.fromkeys(snrs_db)
    ]


def training_conditions(
    workspace: Workspace, noise: str | None, snrs_db: Sequence[float], seed: int
) -> list[NoiseCondition]:
    """The clean clips, or in their place one copy for each noise file."""
    if noise is None:
        return [NoiseCondition(seed=seed)]
    keys = _store_noises(workspace, noise).values()
    return [NoiseCondition(key, tuple(snrs_db), seed=seed) for key in keys]


def _store_noises(workspace: Workspace, location: str) -> dict[str, str]:
    """Put a file, or a folder's files, in the store, where workers can reach them."""
    sources = find_audio(location)
    if not sources:
        raise InputError(f"{location} holds no audio: name a noise recording or a folder of them.")
    stems = [PurePosixPath(source).stem for source in sources]
    keys = {}
    for source, stem in zip(sources, stems, strict=True):
        noise = read_audio(source)
        if noise.samples.min() == noise.samples.max():
            raise InputError(f"The noise {source} is silent, so no ratio can be set with it.")
        key = f"audio/{digest(noise.rate_hz, noise.samples.tobytes())}"
        workspace.provide(key, Entry(ragged.pack([noise.samples]), {"rates_hz": [noise.rate_hz]}))
        keys[stem if stems.count(stem) == 1 else source] = key
    return keys

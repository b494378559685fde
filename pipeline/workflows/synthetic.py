"""Corpora spoken by eSpeak NG, and noises, for trying things out without a download."""

import io
import os
from collections.abc import Mapping, Sequence

import numpy as np
import soundfile

from ...stages.arrays import Array, Audio
from ...stages.features.front_end import resample
from ...stages.phonetics.espeak import Voice, speak
from ...storage import locations
from ...storage.runs import csv_text

VARIANTS = (
    *("m1", "f1", "m2", "f2", "m3", "f3", "m4", "f4", "m5", "f5", "m6", "linda"),
    *("m7", "steph", "klatt", "anika", "adam", "belinda", "john", "aunty"),
)
RATE_HZ = 16000
BACKGROUND = 0.002
NOISE_S = 8
# Where the spectrum starts to fall, how steeply, the pitch of a hum, and how fast the level swells.
NOISES = {
    "train": {"hall": (500, 1, 0, 4), "factory": (2500, 1, 300, 9), "car": (80, 1.5, 45, 0)},
    "test": {"hall": (500, 1, 0, 4), "other-car": (140, 1.2, 70, 0), "office": (250, 0.6, 120, 1)},
}


def speak_corpus(
    folder: str | os.PathLike[str],
    words: Sequence[str] | Mapping[str, str],
    *,
    speakers: int,
    takes: int,
    language: str = "en-us",
    seed: int = 0,
    first_voice: int = 0,
    snrs_db: tuple[float, float] | None = None,
) -> None:
    """Write clips and a manifest that marks them as synthetic.

    ``words`` are labels, or a mapping from each label to the text to speak. Takes differ in speed,
    pitch, level and the pauses around them, and all have a faint hiss. Voices are numbered from
    ``first_voice``, so that a second corpus can have other speakers. With ``snrs_db``, each voice
    has a louder hiss of its own, from the first ratio for the first voice to the second for
    the last.
    """
    texts = words if isinstance(words, Mapping) else {word: word for word in words}
    random = np.random.default_rng(seed)
    rows = []
    for number in range(first_voice, first_voice + speakers):
        variant = VARIANTS[number % len(VARIANTS)]
        speaker = f"voice{number + 1:02}"
        pace, pitch = random.integers(130, 190), random.integers(35, 65)
        snr_db = snrs_db and float(np.linspace(*snrs_db, speakers)[number - first_voice])
        for position, (word, text) in enumerate(texts.items()):
            for take in range(takes):
                change = random.integers(-12, 13, 2)
                voice = Voice(language, variant, int(pace + change[0]), int(pitch + change[1]))
                path = f"{speaker}/{position:03}_{take}.wav"
                audio = _recorded(speak(text, voice).audio, random, snr_db)
                locations.write_bytes(locations.join(folder, path), _wav(audio))
                rows.append((path, speaker, word, "yes"))
    manifest = csv_text(("path", "speaker", "word", "synthetic"), rows)
    locations.write_bytes(locations.join(folder, "manifest.csv"), manifest.encode())


def write_noises(folder: str, part: str) -> None:
    """Write the ``train`` or the ``test`` noises. The two halls are alike but share no sample."""
    random = np.random.default_rng(list(NOISES).index(part))
    times_s = np.arange(NOISE_S * RATE_HZ) / RATE_HZ
    hz = np.fft.rfftfreq(len(times_s), 1 / RATE_HZ)

    def shaped(gains: Array) -> Array:
        samples = np.fft.irfft(gains * np.fft.rfft(random.normal(size=len(times_s))))
        return np.asarray(samples / samples.std())

    for name, (corner_hz, slope, hum_hz, swell_hz) in NOISES[part].items():
        samples = shaped((1 + (hz / corner_hz) ** 2) ** (-slope / 2))
        if swell_hz:
            samples *= np.exp(0.3 * shaped((hz > 0) & (hz <= swell_hz)))
        samples += sum(0.4 / n * np.sin(2 * np.pi * n * hum_hz * times_s) for n in range(1, 5))
        noise = Audio((0.5 * samples / np.abs(samples).max()).astype(np.float32), RATE_HZ)
        locations.write_bytes(locations.join(folder, f"{name}.wav"), _wav(noise))


def _recorded(audio: Audio, random: np.random.Generator, snr_db: float | None) -> Audio:
    samples = resample(audio, RATE_HZ).samples
    samples = samples * random.uniform(0.3, 0.8) / max(float(np.abs(samples).max()), 1e-6)
    padded = np.pad(samples, tuple(random.integers(RATE_HZ // 10, RATE_HZ // 4, 2)))
    hiss = BACKGROUND if snr_db is None else samples.std() * 10 ** (-snr_db / 20)
    return Audio((padded + random.normal(0, hiss, len(padded))).astype(np.float32), RATE_HZ)


def _wav(audio: Audio) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, audio.samples, audio.rate_hz, "PCM_16", format="WAV")
    return file.getvalue()

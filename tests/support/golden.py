"""Each system's costs on a small made-up corpus, recorded beside the versions of its stages.

``make golden SYSTEMS=...`` records a new system, or one with a raised version.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from support import tiny_models
from wordbench.pipeline import train

FOLDER = Path(__file__).parents[1] / "golden"
RATE_HZ = 16000
# Whether a phone is voiced, its level, its length in seconds, and its resonances in hertz. The
# sound is made here, because eSpeak's could change with its version.
PHONES = {
    "a": (True, 0.3, 0.16, (750, 1250, 2600)),
    "i": (True, 0.2, 0.14, (300, 2250, 3000)),
    "u": (True, 0.2, 0.14, (330, 800, 2300)),
    "m": (True, 0.06, 0.09, (250, 1100, 2200)),
    "s": (False, 0.05, 0.12, (5000, 6500)),
    "t": (False, 0.08, 0.03, (2500, 4000)),
}
WORDS = ("sami", "musa", "tis", "matu")
# A small network trained briefly, because long training amplifies a processor's rounding.
SMALL = {"best": {"network.width": 16, "network.layers": 1, "network.updates": 12}}


def say(word, scale, random):
    pieces = [np.zeros(2400)]
    for phone in word:
        voiced, level, duration_s, resonances_hz = PHONES[phone]
        sound = random.normal(size=round(duration_s * random.uniform(0.8, 1.25) * RATE_HZ))
        if voiced:
            sound = 0.01 * sound + (np.arange(len(sound)) % round(140 / scale**3) == 0)
        radius = 0.98 if voiced else 0.85
        for angle in 2 * np.pi * np.array(resonances_hz) * scale / RATE_HZ:
            turned = angle * random.uniform(0.95, 1.05)
            sound = signal.lfilter([1], [1, -2 * radius * np.cos(turned), radius**2], sound)
        sound = np.diff(sound) * signal.windows.tukey(len(sound) - 1, 0.2)
        pieces += [np.zeros(800 * (phone == "t")), level * sound / np.abs(sound).max()]
    samples = np.concatenate([*pieces, np.zeros(2400)])
    return samples + random.normal(0, 0.0005, len(samples))


def write_corpus(folder):
    """Three speakers to train on, a lexicon, and each word once by a fourth in ``test``."""
    random = np.random.default_rng(0)
    for speaker, scale in {"low": 0.92, "mid": 1.0, "high": 1.1, "new": 1.04}.items():
        part = folder / ("test" if speaker == "new" else "train")
        part.mkdir(exist_ok=True)
        for word in WORDS:
            for take in range(1 if speaker == "new" else 5):
                file = part / f"{word}_{speaker}_{take}.wav"
                soundfile.write(file, say(word, scale, random), RATE_HZ, "PCM_16")
    (folder / "lexicon.txt").write_text("".join(f"{w}\t{' '.join(w)}\n" for w in WORDS))
    return folder


def measure(system, folder):
    """The versions of the system's stages, and its (clip, word) costs without and with --adapt."""
    versions, costs = {}, {}
    for adapt in (False, True):
        model = train(
            folder / "train",
            pattern="{word}_{speaker}_{take}.wav",
            system=system,
            set=SMALL.get(system, {}) | tiny_models.settings_for(system, folder),
            lexicon=folder / "lexicon.txt",
            adapt=adapt,
            store=folder / "store",
            progress=False,
        )
        for recognizer in model.system.recognizers:
            front_ends = recognizer.front_ends(RATE_HZ).values()
            for stage in (recognizer, *front_ends, *recognizer.training_steps(adapt)):
                versions |= _versions(stage)
        answers = model.recognize(*sorted((folder / "test").iterdir()), top=len(WORDS))
        rankings = [dict(answer.ranking) for answer in answers]
        costs["adapted" if adapt else "plain"] = [[r.get(w) for w in WORDS] for r in rankings]
    return {"versions": versions, "costs": costs}


def same_costs(one, other):
    """Equal but for the rounding of another processor. A word without a path costs None."""
    a, b = (
        np.array([found["costs"][k] for k in ("plain", "adapted")], float) for found in (one, other)
    )
    return np.allclose(a, b, rtol=1e-3, atol=1e-4, equal_nan=True)


def recorded(system):
    return json.loads((FOLDER / f"{system}.json").read_text())


def _versions(stage):
    found = {type(stage).__name__: stage.version}
    for _, value in stage:
        if hasattr(value, "identity"):
            found |= _versions(value)
    return found


def _record(system, folder):
    now, file = measure(system, folder), FOLDER / f"{system}.json"
    if file.exists() and (then := recorded(system))["versions"] == now["versions"]:
        if not same_costs(now, then):
            sys.exit(f"{system} gives other costs: first raise the version of what changed.")
        return
    file.write_text(json.dumps(now, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        corpus = write_corpus(Path(scratch))
        for name in sys.argv[1:]:
            _record(name, corpus)

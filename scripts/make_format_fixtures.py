"""Write a small store, run folder, models and data set in the current formats to ``tests/formats``.

Run it when a format's number is raised. Fixtures of earlier formats stay as they are.
"""

import io
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from wordbench.pipeline import evaluate, features, train
from wordbench.pipeline.config import recipes
from wordbench.storage import locations
from wordbench.storage.feature_sets.layout import FORMAT as FEATURES_FORMAT
from wordbench.storage.models import MODEL_FORMAT
from wordbench.storage.runs import RUN_FORMAT
from wordbench.storage.store import STORE_FORMAT

FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "formats"
# In memory, so that the fixtures hold no path of the machine that made them.
CORPUS = "memory://tones"
RATE_HZ = 8000
GLIDES_HZ = {"up": (400, 1600), "down": (1600, 400)}
PRETRAINED = ("neural-dtw", "neural-best", "whisper", "wav2vec2")
OPEN_SET = {"open_set": True, "vocabulary": f"{CORPUS}/keywords.txt", "far": "25%"}


def write_corpus() -> None:
    """Two speakers glide up and down twice. One clip is mislabelled and one is not audio."""
    random = np.random.default_rng(0)
    rows = ["path,speaker,word,pitch,synthetic", "broken.wav,low,up,1.0,true"]
    locations.write_bytes(f"{CORPUS}/broken.wav", b"not audio")
    for speaker, scale in (("low", 1.0), ("high", 1.1)):
        takes = [(word, word) for word in GLIDES_HZ] * 2 + [("up", "down")] * (speaker == "high")
        for take, (said, label) in enumerate(takes):
            steps = np.linspace(*GLIDES_HZ[said], 1200) * scale * 2 * np.pi / RATE_HZ
            samples = np.pad(0.3 * np.sin(np.cumsum(steps)), 200) + random.normal(0, 0.002, 1600)
            soundfile.write(file := io.BytesIO(), samples, RATE_HZ, "PCM_16", format="WAV")
            locations.write_bytes(f"{CORPUS}/{speaker}{take}.wav", file.getvalue())
            rows.append(f"{speaker}{take}.wav,{speaker},{label},{scale},true")
    locations.write_bytes(f"{CORPUS}/manifest.csv", "\n".join(rows).encode())
    locations.write_bytes(f"{CORPUS}/keywords.txt", b"up")


def write_models(folder: Path, store: Path) -> None:
    """A model of each system that trains, one clip, and each model's costs for that clip."""
    folder.mkdir()
    clip = folder / "clip.wav"
    clip.write_bytes(locations.read_bytes(f"{CORPUS}/low0.wav"))
    costs = {}
    names = sorted(set(recipes.built_in("systems")) - {"pocketsphinx", *PRETRAINED})
    for name in (*names, "dtw+etp"):
        small = {"network.width": 8, "network.layers": 1} if name == "best" else {}
        model = train(CORPUS, system=name, set=small, store=store, out=folder / f"{name}.model")
        costs[name] = dict(model.recognize(clip)[0].ranking)
    train(CORPUS, store=store, out=folder / "open-set.model", **OPEN_SET)
    (folder / "costs.json").write_text(json.dumps(costs, indent=1) + "\n")


def write_pretrained_models(folder: Path, scratch: Path) -> None:
    """The same for the pretrained systems, with the tiny random weights that they are built on."""
    # Under a hub name in a cache of their own, so that no model holds a path.
    os.environ |= {"HF_HUB_CACHE": str(scratch / "hub"), "HF_HUB_OFFLINE": "1"}
    sys.path.insert(0, str(FIXTURES.parent))
    from support import tiny_models

    folder.mkdir()
    clip, costs = FIXTURES / f"models-{MODEL_FORMAT}" / "clip.wav", {}
    for name in PRETRAINED:
        family = "wav2vec2" if name == "wav2vec2" else "whisper"
        if not (folder / family).exists():
            Path(tiny_models.make(family, folder)).rename(folder / family)
            cached = scratch / "hub" / f"models--tiny--{family}"
            shutil.copytree(folder / family, cached / "snapshots" / "0")
            locations.write_bytes(str(cached / "refs" / "main"), b"0")
        small = {"encoder.model": f"tiny/{family}", "encoder.precision": "float32"}
        small |= {"encoder.layer": "auto"} if name.startswith("neural") else {}
        file = folder / f"{name}.model"
        model = train(CORPUS, system=name, set=small, store=scratch / "training", out=file)
        costs[name] = dict(model.recognize(clip)[0].ranking)
    (folder / "costs.json").write_text(json.dumps(costs, indent=1) + "\n")


def main() -> None:
    write_corpus()
    with tempfile.TemporaryDirectory() as scratch:
        store, run = Path(scratch, f"store-{STORE_FORMAT}"), Path(scratch, f"run-{RUN_FORMAT}")
        small = {"templates.count": 1, "projection.dims": 0, "decision.k": 1}
        evaluate(CORPUS, store=store, out=run, set=small, threads=1)
        open_set = Path(scratch, f"open-set-run-{RUN_FORMAT}")
        shots = {"shots": [1, 2], "episodes": 2, "audio": False}
        evaluate(
            CORPUS, store=Path(scratch, "training"), out=open_set, set=small, **shots, **OPEN_SET
        )
        models = Path(scratch, f"models-{MODEL_FORMAT}")
        if not (FIXTURES / models.name).exists():
            write_models(models, Path(scratch, "training"))
        pretrained = Path(scratch, f"pretrained-models-{MODEL_FORMAT}")
        data_set = Path(scratch, f"features-{FEATURES_FORMAT}")
        features(CORPUS, data_set, set=small, store=Path(scratch, "training"), threads=1)
        for folder in (store, run, open_set, models, data_set):
            if (FIXTURES / folder.name).exists():
                print(f"Kept {folder.name}; delete it first to write it anew.")
            else:
                shutil.copytree(folder, FIXTURES / folder.name)
                print(f"Wrote {folder.name}.")
        if not (FIXTURES / pretrained.name).exists():
            write_pretrained_models(pretrained, Path(scratch))
            shutil.copytree(pretrained, FIXTURES / pretrained.name)
            print(f"Wrote {pretrained.name}.")


if __name__ == "__main__":
    main()

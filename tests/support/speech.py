"""Helpers for tests that run on synthetic speech."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np

from wordbench.stages.arrays import Audio
from wordbench.stages.features.front_end import resample
from wordbench.stages.phonetics.espeak import Voice, speak
from wordbench.stages.training import Statistics, combine

WORDS = ("left", "right", "stop", "yes")
COMMAND = str(Path(sys.executable).with_name("wordbench"))


def spoken(text, rate_hz=16000, **voice):
    return resample(speak(text, Voice(**voice)).audio, rate_hz)


def tone(frequency_hz, duration_s, level=0.3, rate_hz=8000):
    times = np.arange(round(duration_s * rate_hz)) / rate_hz
    return (level * np.sin(2 * np.pi * frequency_hz * times)).astype(np.float32)


def hiss(duration_s, level, seed=0, rate_hz=8000):
    samples = np.random.default_rng(seed).normal(0, level, round(duration_s * rate_hz))
    return samples.astype(np.float32)


def joined(*pieces, rate_hz=8000):
    return Audio(np.concatenate(pieces).astype(np.float32), rate_hz)


def read_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def predictions(result):
    """Every prediction with its rank and margin, so that any change in the scores shows."""
    return [list(evaluation.predictions) for evaluation in result.evaluations]


def wordbench(*arguments, **options):
    """Run the installed command."""
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def fit(steps, examples, context):
    """Run training steps on one batch, without the pipeline."""
    model = {}
    for step in steps:
        collects = step.batching != "none"
        statistics = step.collect(model, examples, context) if collects else Statistics()
        model = step.update(model, combine([statistics]), context)
    return model

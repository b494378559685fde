"""Small plug-ins for the four words of the synthetic corpus."""

import time

import numpy as np

from wordbench.pipeline import SimpleRecognizer

CALLS = []


class AlwaysLeft(SimpleRecognizer):
    def costs(self, model, frames):
        return [0, 1e6, 1e6, 1e6]


class ByWidth(SimpleRecognizer):
    """Answers "right" for the frames of a tiny encoder, and "left" for any others."""

    def costs(self, model, frames):
        return [1, 0, 1, 1] if frames.shape[1] == 32 else [0, 1, 1, 1]


class Busy(SimpleRecognizer):
    """Spends 5 ms of the processor on a clip, after a first call of 0.5 s."""

    def fit(self, clips, labels, context):
        return {"table": np.zeros(1000)}

    def costs(self, model, frames):
        end = time.thread_time() + (0.005 if CALLS else 0.5)
        CALLS.append(end)
        while time.thread_time() < end:
            pass
        return [0, 1, 1, 1]

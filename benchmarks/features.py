"""MFCC beside librosa on one core: the same clips, window, shift, bands and coefficients."""

import time
from pathlib import Path

import librosa
from threadpoolctl import threadpool_limits

from wordbench.stages.features.mel import Mel
from wordbench.storage.audio import find_audio, read_audio

ROUNDS = 3


def main(corpora: Path) -> None:
    clips = [read_audio(source) for source in find_audio(str(corpora / "fsdd"))]
    plain, whole = Mel(deltas=0), Mel()
    rivals = {
        "librosa": lambda clip: librosa.feature.mfcc(
            y=clip.samples, sr=8000, n_mfcc=13, n_fft=256, win_length=200, hop_length=80, n_mels=24
        ),
        "wordbench": plain.analyze,
        "wordbench, with endpoints and deltas": whole.extract,
    }
    best = dict.fromkeys(rivals, float("inf"))
    with threadpool_limits(1):
        for _ in range(ROUNDS):
            for name, extract in rivals.items():
                started = time.process_time()
                for clip in clips:
                    extract(clip)
                best[name] = min(best[name], time.process_time() - started)
    audio_s = sum(clip.duration_s for clip in clips)
    for name, seconds in best.items():
        print(
            f"{name:38}{audio_s / seconds:8,.0f} x real time"
            f"{best['librosa'] / seconds:7.1f} x librosa"
        )

"""The script that a user would write: librosa MFCC and dtaidistance's parallel distance matrix.

``python glued.py FSDD`` prints each speaker's accuracy with that speaker left out, then the mean.
It computes each pair of clips once and reuses the matrix for all folds.
"""

import sys
from pathlib import Path

import librosa
import numpy as np
from dtaidistance import dtw_ndim


def main(folder: Path) -> None:
    paths = sorted(folder.glob("*.wav"))
    words, speakers = np.array([path.stem.split("_")[:2] for path in paths]).T
    clips = []
    for path in paths:
        samples, rate = librosa.load(path, sr=None)
        mfcc = librosa.feature.mfcc(
            y=samples, sr=rate, n_mfcc=14, n_fft=256, win_length=200, hop_length=80, n_mels=24
        )
        # The zeroth coefficient is mostly the recording level.
        clips.append(np.ascontiguousarray(mfcc[1:].T, np.float64))
    distances = dtw_ndim.distance_matrix_fast(clips, ndim=13, parallel=True)
    distances[speakers[:, None] == speakers] = np.inf
    correct = words[distances.argmin(axis=1)] == words
    for speaker in np.unique(speakers):
        print(speaker, correct[speakers == speaker].mean())
    print(correct.mean())


if __name__ == "__main__":
    main(Path(sys.argv[1]))

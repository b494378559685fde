"""The DTW kernel beside dtaidistance and the matrix product, on one core.

Run ``python -m benchmarks.kernel [CORPORA]``. Rivals take turns and each keeps its best processor
time, so that a busy machine slows both alike. Our times include checking and packing the input.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from dtaidistance import dtw_ndim
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.commands import default_corpora
from wordbench.stages.arrays import Array, Audio, Frames
from wordbench.stages.features.mel import Mel
from wordbench.stages.matching import TemplateBank, Warping, dtw_distances, warped_average
from wordbench.stages.simd import FEATURES, LANES

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
NEIGHBOURS, DEPTH = 2, 3


class Job(NamedTuple):
    """Something to time, and the cells of the grids that it stands for."""

    run: Callable[[], object]
    cells: int


def main(corpora: Path) -> None:
    with threadpool_limits(1):
        clips, words, speakers = read_fsdd(corpora / "fsdd")
        print(f"DTW on fsdd, one core, {LANES} lanes; rates in million cells a second")
        exhaustive(clips)
        wide(clips)
        patterns(clips)
        pruned(clips, words, speakers)
        averaging(clips, words)
    if LANES > 8 and "+avx2" in FEATURES:
        print("With AVX2 only", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder) / "clips.npz"
            np.savez(saved, np.concatenate(clips), np.cumsum([len(clip) for clip in clips])[:-1])
            command = [sys.executable, "-m", "benchmarks.kernel", "--exhaustive", str(saved)]
            subprocess.run(command, env=os.environ | AVX2, check=True)


def read_fsdd(folder: Path) -> tuple[list[Frames], Array, Array]:
    """Standardised MFCC with two orders of deltas, and each clip's word and speaker."""
    front_end, clips, labels = Mel(deltas=2), [], []
    for path in sorted(folder.rglob("*.wav")):
        frames = front_end.extract(Audio(*soundfile.read(path, dtype="float32"))).frames
        if len(frames):
            clips.append(frames)
            labels.append(path.stem.split("_")[:2])
    if not clips:
        raise SystemExit(f"{folder} holds no clips; name the folder that contains fsdd.")
    everything = np.concatenate(clips)
    mean, deviation = everything.mean(axis=0), everything.std(axis=0)
    words, speakers = np.array(labels).T
    return [(clip - mean) / deviation for clip in clips], words.astype(int), speakers


def exhaustive(clips: list[Frames]) -> None:
    for dims in (13, 39):
        queries, templates = unit(clips[1::15], dims), unit(clips[::6], dims)
        ours = Job(partial(dtw_distances, queries, templates), cells(queries, templates))
        report(f"exhaustive, {dims} dims", *rates(ours, peer(queries[::10], templates[::5])))
        sample = queries[:3], templates[::25]
        expected = np.square(peer(*sample).run()).reshape(3, -1)
        np.testing.assert_allclose(dtw_distances(*sample), expected, rtol=1e-4)


def wide(clips: list[Frames]) -> None:
    """Random frames of an embedding's size, in sequences as long as the real ones."""
    rng = np.random.default_rng(0)
    queries, templates = (
        [rng.standard_normal((len(clip), 768), np.float32) for clip in part]
        for part in (clips[1::50], clips[::12])
    )
    left, right = np.concatenate(queries), np.concatenate(templates)[:4096].T
    product = partial(np.matmul, left, right, out=np.empty((len(left), right.shape[1]), np.float32))
    ours, limit = rates(
        Job(partial(dtw_distances, queries, templates), cells(queries, templates)),
        Job(product, len(left) * right.shape[1]),
    )
    # OpenBLAS takes its AVX2 code on some processors with AVX-512, which flatters us.
    codes = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print(
        f"  {'exhaustive, 768 dims':34}{ours:7.0f}  {ours / limit:5.0%} of the matrix product "
        f"(BLAS code: {', '.join(sorted(codes)) or 'unknown'})"
    )


def patterns(clips: list[Frames]) -> None:
    queries, templates = unit(clips[1::30], 39), unit(clips[::6], 39)
    options: list[dict[str, object]] = [
        *({"step": step} for step in ("symmetric2", "sakoe-chiba", "itakura", "asymmetric")),
        *({"metric": metric} for metric in ("euclidean", "cosine")),
        {"band": 0.2},
        {"relax": 3},
    ]
    banks = [TemplateBank(templates, Warping.model_validate(option)) for option in options]
    jobs = [Job(partial(bank.distances, queries), cells(queries, templates)) for bank in banks]
    *ours, theirs = rates(*jobs, peer(queries[::5], templates[::5]), repeats=3)
    for option, rate in zip(options, ours, strict=True):
        [(name, value)] = option.items()
        report(f"{name}={value}, 39 dims", rate, theirs, "dtaidistance's plain DTW")


def pruned(clips: list[Frames], words: Array, speakers: Array) -> None:
    """Leave each speaker out and search all other clips for a sample of that speaker's."""
    for dims in (26, 39):
        scaled, searches, sweeps, total = unit(clips, dims), [], [], 0
        for speaker in np.unique(speakers):
            queries = [scaled[k] for k in np.flatnonzero(speakers == speaker)[::20]]
            templates = [scaled[k] for k in np.flatnonzero(speakers != speaker)]
            bank = TemplateBank(templates, Warping(step="symmetric1", normalize=False))
            labels = words[speakers != speaker]
            searches.append(partial(bank.nearest, queries, labels, NEIGHBOURS, DEPTH))
            sweeps.append(partial(bank.distances, queries))
            total += cells(queries, templates)
            if not np.array_equal(searches[-1]().min(axis=1), sweeps[-1]().min(axis=1)):
                raise AssertionError("Pruning changed a nearest neighbour.")
        quick, full, theirs = rates(
            Job(partial(run_all, searches), total),
            Job(partial(run_all, sweeps), total),
            peer(scaled[1::150], scaled[::30]),
            repeats=3,
        )
        rival = f"dtaidistance, {quick / full:.1f} times our exhaustive search"
        report(f"pruned, k={NEIGHBOURS}, depth {DEPTH}, {dims} dims", quick, theirs, rival)


def averaging(clips: list[Frames], words: Array) -> None:
    """Clusters of 25 clips, as in training."""
    members = unit([clips[k] for k in np.flatnonzero(words == words[0])[:250]], 39)
    groups = [members[start : start + 25] for start in range(0, len(members), 25)]
    jobs = [partial(warped_average, group, group[0], Warping()) for group in groups]
    [rate] = rates(Job(partial(run_all, jobs), len(members)))
    print(f"  warped average, 39 dims: {1 / rate:.0f} microseconds a clip")


def unit(clips: list[Frames], dims: int) -> list[Frames]:
    return [clip[:, :dims] / np.linalg.norm(clip[:, :dims], axis=1)[:, None] for clip in clips]


def cells(queries: list[Frames], templates: list[Frames]) -> int:
    return sum(map(len, queries)) * sum(map(len, templates))


def peer(queries: list[Frames], templates: list[Frames]) -> Job:
    """dtaidistance's C code in one call, on input already converted to float64."""
    series = [np.ascontiguousarray(clip, np.float64) for clip in queries + templates]
    block = (0, len(queries)), (len(queries), len(series))
    run = partial(dtw_ndim.distance_matrix_fast, series, block=block, compact=True, parallel=False)
    return Job(run, cells(queries, templates))


def run_all(functions: list[Callable[[], object]]) -> None:
    for function in functions:
        function()


def rates(*jobs: Job, repeats: int = 5) -> list[float]:
    """Each job's million cells a second. The first round, which may compile, never wins."""
    seconds = np.empty((repeats, len(jobs)))
    for repeat in range(repeats):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job.run()
            seconds[repeat, index] = time.process_time() - start
    return [job.cells / best / 1e6 for job, best in zip(jobs, seconds.min(axis=0), strict=True)]


def report(name: str, ours: float, theirs: float, rival: str = "dtaidistance") -> None:
    print(f"  {name:34}{ours:7.0f}  {ours / theirs:5.1f} times {rival}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--exhaustive"]:
        exhaustive(np.split(*np.load(sys.argv[2]).values()))
    else:
        main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora())

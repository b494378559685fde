"""From files to the per-speaker table on fsdd, beside the script that a user would write."""

import sys
import tempfile
from pathlib import Path
from statistics import median_high

from .commands import WORDBENCH, compile_bytecode, evaluated, timed

ROUNDS = 3
OPTIONS = ("--protocol", "leave-speaker-out")


def main(corpora: Path) -> None:
    corpus = corpora / "fsdd"
    compile_bytecode()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        kernels = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first, _ = evaluated(corpus, folder / "first", *OPTIONS, **kernels)
        runs = [evaluated(corpus, folder / str(n), *OPTIONS, **kernels) for n in range(ROUNDS)]
        peer = timed(sys.executable, "-P", Path(__file__).with_name("glued.py"), corpus)
        # On both sides of the peer's long run, because a shared host is unsteady.
        runs += [
            evaluated(corpus, folder / f"later-{n}", *OPTIONS, **kernels) for n in range(ROUNDS)
        ]
        repeat = min(evaluated(corpus, folder / "0", *OPTIONS, **kernels)[0] for _ in runs)
        places = ("--out", folder / "demo", "--store", folder / "demo-store")
        demo = timed(WORDBENCH, "demo", *places, NUMBA_CACHE_DIR=str(folder / "demo-kernels"))
    helped = min(timed(WORDBENCH, "--help") for _ in runs)
    ours, accuracy = min(timing for timing, _ in runs), runs[0][1][0]["accuracy"]
    usual = median_high(timing for timing, _ in runs)
    rows = {
        "librosa and dtaidistance": (peer, f"{float(peer.output.split()[-1]):.1%}"),
        "wordbench, empty store": (ours, f"{accuracy:.1%}, {peer.wall_s / ours.wall_s:.1f} x"),
        "its median run": (usual, f"{peer.wall_s / usual.wall_s:.1f} x"),
        "the same again": (repeat, ""),
        "first run ever": (first, f"{first.wall_s - ours.wall_s:.1f} s of it compiling"),
        "demo, with compilation": (demo, ""),
        "--help": (helped, ""),
    }
    print(f"{'':26}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    for name, (timing, note) in rows.items():
        print(f"{name:26}{timing.wall_s:8.2f}{timing.cpu_s:8.2f}{timing.peak_mb:9.0f}  {note}")

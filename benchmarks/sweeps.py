"""What a sweep and a cached repeat cost, beside one evaluation from an empty store.

Run ``python -m benchmarks.sweeps [CORPORA]``. Each case is the whole command on ``fsdd``, report
included. They take turns and each keeps its best time, so that a busy machine slows all alike.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3
ONE, TEN, CACHED = "one value of decision.k", "ten values", "one value again, cached"


def main(corpora: Path) -> None:
    times: dict[str, list[tuple[float, float]]] = {ONE: [], TEN: [], CACHED: []}
    sweep = ["--sweep", f"decision.k={','.join(map(str, range(1, 11)))}"]
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            times[ONE].append(timed(corpora / "fsdd", Path(folder, "one"), []))
            times[TEN].append(timed(corpora / "fsdd", Path(folder, "ten"), sweep))
            times[CACHED].append(timed(corpora / "fsdd", Path(folder, "one"), []))
    best = {case: [min(each) for each in zip(*pairs, strict=True)] for case, pairs in times.items()}
    print(f"{'':26}{'wall s':>8}{'ratio':>7}{'CPU s':>8}{'ratio':>7}")
    for case, seconds in best.items():
        pairs = zip(seconds, best[ONE], strict=True)
        print(f"{case:26}" + "".join(f"{own:8.2f}{own / one:7.2f}" for own, one in pairs))


def timed(corpus: Path, folder: Path, options: list[str]) -> tuple[float, float]:
    """The wall and processor seconds of one evaluation, with its store in ``folder``."""
    command = [
        *(str(Path(sys.executable).with_name("wordbench")), "evaluate", str(corpus)),
        *("--out", str(folder / "run"), "--store", str(folder / "store"), *options),
    ]
    before, started = os.times(), time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - started, os.times()
    used = after.children_user + after.children_system
    return wall, used - before.children_user - before.children_system


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/corpora"))

"""What local workers cost beside threads: ``dtw`` on ``fsdd``, whole commands, empty stores."""

import tempfile
from pathlib import Path

from .commands import evaluated

ROUNDS = 3
PLACES = ("--threads", "--workers")


def main(corpora: Path) -> None:
    timings = {place: [] for place in PLACES}
    for _ in range(ROUNDS):
        for place in PLACES:
            with tempfile.TemporaryDirectory() as folder:
                timings[place].append(evaluated(corpora / "fsdd", Path(folder), place, 2)[0].wall_s)
    threads_s, workers_s = (min(timings[place]) for place in PLACES)
    print(
        f"`workers`: `--workers 2` takes {workers_s:.1f} s, which is {workers_s - threads_s:.1f} s "
        f"longer than `--threads 2` (the best of {ROUNDS} runs each)."
    )

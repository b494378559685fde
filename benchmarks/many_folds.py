"""``dtw`` on ``commands``: leaving out each of its 239 speakers, beside five folds of them."""

import tempfile
from pathlib import Path

from .commands import evaluated, warm_up

PROTOCOLS = ("speaker-folds:5", "leave-speaker-out")


def main(corpora: Path) -> None:
    warm_up(corpora / "fsdd")
    timings = []
    print(f"{'':20}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'right':>8}")
    for protocol in PROTOCOLS:
        with tempfile.TemporaryDirectory() as folder:
            options = ("--protocol", protocol, "--threads", 2)
            timing, (found,) = evaluated(corpora / "commands", Path(folder), *options)
        timings.append(timing)
        print(
            f"{protocol:20}{timing.wall_s:8.1f}{timing.cpu_s:8.1f}{timing.peak_mb:9.0f}"
            f"{found['accuracy']:8.1%}",
            flush=True,
        )
    few, many = timings
    print(f"Leaving one speaker out takes {many.wall_s / few.wall_s:.1f} times as long.")

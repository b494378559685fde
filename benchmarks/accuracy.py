"""``dtw`` and ``best`` on new speakers, each run from an empty store; then with few examples."""

import tempfile
from pathlib import Path

from .commands import evaluated

PROTOCOLS = {"fsdd": "leave-speaker-out", "commands": "speaker-folds", "arabic": "speaker-folds"}
SYSTEMS = ("dtw", "dtw --adapt", "best", "best --adapt")
FEW = (("fsdd", 1), ("fsdd", 3), ("arabic", 1))


def main(corpora: Path) -> None:
    cases = [(name, protocol, s) for name, protocol in PROTOCOLS.items() for s in SYSTEMS]
    cases += [(name, f"speaker-dependent:{n}", s) for name, n in FEW for s in ("dtw", "best")]
    for name, protocol, system in cases:
        with tempfile.TemporaryDirectory() as folder:
            options = ("--protocol", protocol, "--system", *system.split())
            timing, (found,) = evaluated(corpora / name, Path(folder), *options)
        print(
            f"{name:10}{protocol:21}{system:14}{found['accuracy']:7.1%}"
            f"{timing.wall_s:6.0f} s{timing.peak_mb:6.0f} MB",
            flush=True,
        )

"""What ten values of the decision's k cost beside one: whole commands, from an empty store."""

import tempfile
from pathlib import Path

from .commands import evaluated

ROUNDS = 3
CASES = {"one value": "2", "ten values": "1,2,3,4,5,6,7,8,9,10"}


def main(corpora: Path) -> None:
    timings = {case: [] for case in CASES}
    for _ in range(ROUNDS):
        for case, values in CASES.items():
            with tempfile.TemporaryDirectory() as folder:
                sweep = ("--sweep", f"decision.k={values}")
                timings[case].append(evaluated(corpora / "fsdd", Path(folder), *sweep)[0].wall_s)
    for case, seconds in timings.items():
        print(f"{case:12}{min(seconds):6.2f} s{min(seconds) / min(timings['one value']):6.2f} x")

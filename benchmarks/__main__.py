"""Run the benchmarks: ``python -m benchmarks [NAME...] [--corpora FOLDER]``."""

import argparse
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.commands import default_corpora

QUICK = ("kernel", "features", "whole_job", "sweeps", "workers", "profiles")
LONG = (
    "accuracy",
    "adaptation",
    "ablation",
    "alignment",
    "decoding",
    "keywords",
    "many_folds",
    "mechanisms",
    "preselection",
    "pretrained",
    "pretrained_speed",
    "scale",
    "threads",
)


def main() -> None:
    parser = argparse.ArgumentParser(description="wordbench beside its peers, on this machine.")
    parser.add_argument(
        "names", nargs="*", help=f"default: {' '.join(QUICK)}; also: {' '.join(LONG)}, or all"
    )
    parser.add_argument("--corpora", type=Path, default=default_corpora())
    arguments = parser.parse_args()
    names = (*QUICK, *LONG) if arguments.names == ["all"] else arguments.names or QUICK
    if unknown := set(names) - {*QUICK, *LONG}:
        parser.error(f"there is no benchmark {min(unknown)}")
    if not arguments.corpora.is_dir():
        parser.error(f"{arguments.corpora} is no folder; docs/benchmarks.md says how to build it")
    if len(names) == 1:
        print(f"\n== {names[0]}", flush=True)
        import_module(f"benchmarks.{names[0]}").main(arguments.corpora)
        return
    # A process each, because a command's peak memory starts from that of its parent.
    for name in names:
        command = [sys.executable, "-m", "benchmarks", name, "--corpora", arguments.corpora]
        subprocess.run(command, check=True)


if __name__ == "__main__":
    main()

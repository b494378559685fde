"""Run the benchmarks: ``python -m benchmarks [NAME...] [--corpora FOLDER]``."""

import argparse
from importlib import import_module
from pathlib import Path

QUICK = ("kernel", "features", "whole_job", "sweeps", "profiles")
LONG = ("accuracy", "ablation", "alignment", "decoding", "preselection", "scale")


def main() -> None:
    parser = argparse.ArgumentParser(description="wordbench beside its peers, on this machine.")
    parser.add_argument(
        "names", nargs="*", help=f"default: {' '.join(QUICK)}; also: {' '.join(LONG)}, or all"
    )
    parser.add_argument("--corpora", type=Path, default=Path("../shared/corpora"))
    arguments = parser.parse_args()
    names = (*QUICK, *LONG) if arguments.names == ["all"] else arguments.names or QUICK
    if unknown := set(names) - {*QUICK, *LONG}:
        parser.error(f"there is no benchmark {min(unknown)}")
    if not arguments.corpora.is_dir():
        parser.error(f"{arguments.corpora} is no folder; docs/benchmarks.md says what it holds")
    for name in names:
        print(f"\n== {name}", flush=True)
        import_module(f"benchmarks.{name}").main(arguments.corpora)


if __name__ == "__main__":
    main()

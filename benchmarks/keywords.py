"""Unknown words, few examples and suspect labels, with ``neural-dtw`` on new speakers."""

import csv
import random
import tempfile
from pathlib import Path
from typing import Any

from .commands import evaluated

NEURAL = ("--system", "neural-dtw")
SWAPPED_SHARE, DRAWS = 0.02, 4


def show(title: str, evaluation: dict[str, Any]) -> None:
    def rate(found: dict[str, Any] | None) -> str:
        return f"{found['value']:8.1%}" if found else " " * 8

    papers, deployed = (evaluation["open_set"][k] for k in ("threshold_set_on_test", "as_deployed"))
    rates = [*papers["keywords_at"].values(), papers["equal_error_rate"]]
    rates += [deployed[name] for name in ("keywords_accepted", "false_accepts", "noise_accepts")]
    print(f"{title:36}{''.join(map(rate, rates))}", flush=True)


def open_sets(corpora: Path, folder: Path) -> None:
    corpus = corpora / "commands-open"
    keywords = ("--vocabulary", corpus / "keywords.txt")
    plain, _ = evaluated(corpus, folder / "plain", *NEURAL, *keywords)
    shots = ("--open-set", "--shots", "1,2,5,10", "--episodes", 10)
    curve, evaluations = evaluated(corpus, folder, *NEURAL, *keywords, *shots)
    print(f"{'':36}   at 1%   at 5%     EER   right  speech   noise")
    for evaluation in evaluations:
        show(evaluation["system"], evaluation)
    for system in ("neural-dtw", "dtw"):
        show(system, evaluated(corpus, folder, "--system", system, *keywords, "--open-set")[1][0])
    words = sorted(path.name for path in (corpora / "arabic").iterdir() if path.is_dir())
    (folder / "half.txt").write_text("\n".join(words[::2]))
    half = (*NEURAL, "--vocabulary", folder / "half.txt", "--open-set")
    for title, options in (("ten shots", ("--shots", 10)), ("all clips", ())):
        show(f"arabic, {title}", evaluated(corpora / "arabic", folder, *half, *options)[1][0])
    print(
        f"Four values of K by ten episodes take {curve.wall_s:.0f} s and one plain run "
        f"{plain.wall_s:.0f} s, both from an empty store: {curve.wall_s / plain.wall_s:.2f} x."
    )


def suspects(corpora: Path, folder: Path, seed: int) -> None:
    files, chance = sorted((corpora / "fsdd").resolve().glob("*.wav")), random.Random(seed)
    swapped = set(chance.sample(files, round(SWAPPED_SHARE * len(files))))
    with (folder / "swapped.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(("path", "speaker", "word"))
        for path in files:
            digit, speaker, _ = path.stem.split("_")
            shift = chance.randrange(1, 10) if path in swapped else 0
            rows.writerow((path, speaker, (int(digit) + shift) % 10))
    evaluated(folder / "swapped.csv", folder, *NEURAL, "--protocol", "leave-speaker-out")
    with (folder / "run" / "suspects.csv").open(encoding="utf-8-sig") as file:
        listed = [Path(row["path"]) for row in csv.DictReader(file)]
    found = len(swapped.intersection(listed[: len(swapped)]))
    print(f"Of {len(swapped)} swaps, {found} are among as many suspects ({len(listed)} listed).")


def main(corpora: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        open_sets(corpora, Path(folder))
        for seed in range(DRAWS):
            suspects(corpora, Path(folder), seed)

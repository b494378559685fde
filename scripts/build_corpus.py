"""Build a benchmark corpus from its public download; docs/benchmarks.md says where to get each.

python scripts/build_corpus.py NAME DOWNLOAD [--corpora FOLDER]
"""

import argparse
import csv
import hashlib
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import soundfile

COMMANDS = ("down", "go", "left", "no", "off", "on", "right", "stop", "up", "yes")
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
ARABIC_TAKES = 2
ARCTIC_SPEAKERS, ARCTIC_SENTENCES = ("slt", "bdl"), 400


def fsdd(download: Path, corpora: Path) -> None:
    """From a clone of the Free Spoken Digit Dataset."""
    for file in _files(download, "recordings/*.wav"):
        _copy(file, corpora / "fsdd" / file.name)


def commands(download: Path, corpora: Path) -> None:
    """From the unpacked test set of Speech Commands. It also builds ``commands-open``."""
    keywords = [file for word in COMMANDS for file in _files(download, f"{word}/*_nohash_*.wav")]
    others, noises = _files(download, "_unknown_/*.wav"), _files(download, "_silence_/*.wav")
    rows, heard, open_set = [], set(), corpora / "commands-open"
    for file in keywords:
        sound = hashlib.sha256(soundfile.read(file, dtype="int16")[0].tobytes()).digest()
        if sound not in heard:
            heard.add(sound)
            path = f"commands/{file.parent.name}/{file.name}"
            _copy(file, corpora / path)
            rows.append((f"../{path}", file.name.split("_")[0], file.parent.name))
    for file in others:
        # The download repeats the extension, as in backward_0c540988_nohash_0.wav.wav.
        path = f"unknown/{file.name.split('.')[0]}.wav"
        word, speaker, *_ = file.name.split("_")
        _copy(file, open_set / path)
        rows.append((path, speaker, word))
    for file in noises:
        _copy(file, open_set / "silence" / file.name)
        rows.append((f"silence/{file.name}", "background", "_silence_"))
    _write_manifest(open_set, "word", rows)
    _write_lines(open_set / "keywords.txt", COMMANDS)


def arabic(download: Path, corpora: Path) -> None:
    """From a clone of Arabic Speech Commands, with each speaker's first two takes of each word."""
    rows = []
    for file in _files(download, "dataset/*/*_NO_*.wav"):
        number, take = map(int, file.stem.split("_NO_"))
        if take <= ARABIC_TAKES:
            word, speaker = file.parent.name, f"a{number:02}"
            path = f"{word}/{speaker}_{take}.wav"
            _copy(file, corpora / "arabic" / path)
            rows.append((path, speaker, word))
    _write_manifest(corpora / "arabic", "word", rows)


def arctic(download: Path, corpora: Path) -> None:
    """From a folder that holds the unpacked CMU ARCTIC voices slt and bdl."""
    rows = []
    for speaker in ARCTIC_SPEAKERS:
        (prompts,) = _files(download, f"cmu_us_{speaker}_arctic/etc/txt.done.data")
        voice, built = prompts.parents[1], corpora / "arctic" / speaker
        sentences = re.findall(r'\(\s*(\S+)\s+"(.*)"\s*\)', prompts.read_text(encoding="utf-8"))
        for name, text in sentences[:ARCTIC_SENTENCES]:
            for kind in ("wav", "lab") if speaker == "slt" else ("wav",):
                _copy(*_files(voice, f"{kind}/{name}.{kind}"), built / f"{name}.{kind}")
            words = re.findall(r"\w+(?:'\w+)*", text.lower())
            rows.append((f"{speaker}/{name}.wav", speaker, " ".join(words)))
    _write_manifest(corpora / "arctic", "text", rows)


def dictionaries(download: Path, corpora: Path) -> None:
    """From a clone of the CMU Pronouncing Dictionary: ``english.dict`` and ``digits.dict``."""
    (source,) = _files(download, "cmudict.dict")
    _copy(source, corpora / "english.dict")
    text = source.read_text(encoding="utf-8")
    entries = [
        f"{digit}{rest}"
        for digit, word in enumerate(DIGITS)
        for rest in re.findall(rf"^{word}([ (].*)", text, re.MULTILINE)
    ]
    _write_lines(corpora / "digits.dict", entries)


BUILDERS = {build.__name__: build for build in (fsdd, commands, arabic, arctic, dictionaries)}


def _files(folder: Path, pattern: str) -> list[Path]:
    if files := sorted(file for file in folder.glob(pattern) if not file.name.startswith(".")):
        return files
    raise SystemExit(
        f"{folder} holds no {pattern}. Name the unpacked download; docs/benchmarks.md says which."
    )


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def _write_manifest(folder: Path, label: str, rows: Iterable[Sequence[str]]) -> None:
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("path", "speaker", label), *rows])


def _write_lines(file: Path, lines: Iterable[str]) -> None:
    file.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build a benchmark corpus from its download.")
    parser.add_argument("name", choices=BUILDERS)
    parser.add_argument("download", type=Path, help="the folder of the unpacked download")
    parser.add_argument("--corpora", type=Path, default=Path("corpora"), help="default: corpora")
    arguments = parser.parse_args()
    BUILDERS[arguments.name](arguments.download, arguments.corpora)
    print(f"Built {arguments.name} in {arguments.corpora}.")


if __name__ == "__main__":
    main()

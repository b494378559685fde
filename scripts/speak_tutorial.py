"""Speak the recordings of docs/tutorial.md: ``python scripts/speak_tutorial.py DIR``.

They have two faults for the tutorial to find: a file that is cut short and a wrong label.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from wordbench.pipeline.workflows.synthetic import speak_corpus

KEYWORDS = ("lights", "heating", "open", "close", "on", "off", "up", "down")
OTHER_WORDS = ("coffee", "toffee", "three", "tree", "fifty", "fifteen", "seven", "seventy")
SPEAKERS, TAKES = 12, 3
ROOMS_DB = (24, 6)


def speak_tutorial(folder: Path) -> None:
    recordings, words = folder / "recordings", (*KEYWORDS, *OTHER_WORDS)
    speak_corpus(recordings, words, speakers=SPEAKERS, takes=TAKES, snrs_db=ROOMS_DB)
    (folder / "keywords.txt").write_text("".join(f"{word}\n" for word in KEYWORDS))

    def clip(corpus: Path, voice: int, word: str, take: int = 0) -> Path:
        return corpus / f"voice{voice:02}" / f"{words.index(word):03}_{take}.wav"

    damaged = clip(recordings, 7, "open")
    damaged.write_bytes(damaged.read_bytes()[:4000])

    (folder / "new").mkdir()
    with tempfile.TemporaryDirectory() as name:
        spare = Path(name)
        speak_corpus(spare, words, speakers=1, takes=1, seed=1, first_voice=2)
        shutil.copy(clip(spare, 3, "down"), clip(recordings, 3, "close", take=1))
        speak_corpus(spare, words, speakers=1, takes=1, first_voice=SPEAKERS, snrs_db=(20, 20))
        for word in ("lights", "off", "coffee"):
            shutil.copy(clip(spare, SPEAKERS + 1, word), folder / "new" / f"{word}.wav")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Speak the tutorial's synthetic recordings.")
    parser.add_argument("folder", type=Path, help="a folder that does not exist yet")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists already; name a new folder")
    speak_tutorial(folder)
    print(f"Wrote recordings/, new/ and keywords.txt in {folder}.")

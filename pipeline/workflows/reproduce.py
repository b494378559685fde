"""Prepares a paper's experiment: its corpus, if the user has none, and its noises."""

from collections.abc import Callable, Mapping
from typing import Any

from ...stages.errors import InputError
from ...storage import locations
from ...storage.audio import find_audio
from ...storage.documents import read_toml
from ...storage.runs import RunFolder
from ..config.experiment import EXPERIMENT_FORMAT, merge_options, parse_options
from .papers import Paper
from .synthetic import speak_corpus, write_noises

NOISE = "noise"
"""In an experiment file, paths in this folder stand for the user's noises or generated ones."""
_NOISE_OPTIONS = ("train_noise", "test_noise")
_ABOUT_A_CORPUS = ("test", "pattern")


def prepare(paper: Paper, given: Mapping[str, Any], tell: Callable[[str], None]) -> dict[str, Any]:
    """The options that run the paper's comparisons, with the ``given`` ones over them.

    What has to be generated goes into the run folder, and ``tell`` hears of it.
    """
    given = dict(given)
    for name in _ABOUT_A_CORPUS:
        if name in given and "corpus" not in given:
            raise InputError(f"--{name} is for your own recordings: add --corpus, or leave it out.")
    saved = read_toml(paper.experiment, EXPERIMENT_FORMAT)
    # Mistakes are found before anything is written.
    parse_options(merge_options(saved, {"corpus": given["out"], **given}), "In the options")
    folder = RunFolder.claim(given["out"])
    tables = [saved, *saved.get("recipes", {}).values()]
    for name in _NOISE_OPTIONS:
        users = [table for table in tables if table.get(name, "").startswith(f"{NOISE}/")]
        if users:
            _place_noise(name, users, given.pop(name, None), folder, tell)
    if "corpus" not in given:
        saved = merge_options(saved, _spoken(paper, folder, tell))
    return merge_options(saved, given)


def _place_noise(
    name: str,
    tables: list[dict[str, Any]],
    own: str | None,
    folder: RunFolder,
    tell: Callable[[str], None],
) -> None:
    """Point the tables at real files. One generated file is replaced by the user's first."""
    part = name.removesuffix("_noise")
    if own is None:
        tell(f"The {part} noises are generated; --{part}-noise takes recordings.")
        write_noises(folder.path(f"{NOISE}/{part}"), part)
    for table in tables:
        if own is None:
            table[name] = folder.path(table[name])
        else:
            location = locations.absolute(own)
            files = find_audio(location) if table[name] != f"{NOISE}/{part}" else []
            table[name] = files[0] if files else location


def _spoken(paper: Paper, folder: RunFolder, tell: Callable[[str], None]) -> dict[str, Any]:
    table = paper.corpus_table()
    words, test_words, other_words = (
        table.get(name, "").split() for name in ("words", "test_words", "other_words")
    )
    speakers, takes, language = table["speakers"], table["takes"], table["language"]
    tell(f"Speaking {table['title']} in synthetic voices with eSpeak NG...")
    options = {"corpus": folder.path("corpus"), "language": language}
    speak_corpus(options["corpus"], words, speakers=speakers, takes=takes, language=language)
    if test_words:
        options |= {"test": folder.path("test"), "vocabulary": folder.path("vocabulary.txt")}
        speak_corpus(
            options["test"],
            test_words,
            speakers=table.get("test_speakers", speakers),
            takes=takes,
            language=language,
            seed=1,
            first_voice=speakers if "test_speakers" in table else 0,
        )
        lines = "".join(f"{word}\n" for word in sorted(words + test_words + other_words))
        locations.write_bytes(options["vocabulary"], lines.encode())
    return options

"""Adapting to a speaker who says only a few of the words, on real digits."""

from dataclasses import replace

import pytest

from support.speech import write_rows
from wordbench.pipeline import train

TESTED = ("theo", "yweweler")


@pytest.fixture(scope="module")
def fsdd(shared):
    return shared / "corpora/fsdd"


@pytest.fixture(scope="module")
def model(fsdd, tmp_path_factory):
    rows = [
        {"path": file, "word": file.name[0], "speaker": speaker}
        for file in sorted(fsdd.glob("*_?.wav"))
        if (speaker := file.name.split("_")[1]) not in TESTED
    ]
    return train(write_rows(tmp_path_factory.mktemp("fsdd") / "train.csv", rows), adapt=True)


def right(model, fsdd, words, adapt):
    """How many of 300 clips are right when each call holds 15 takes of so many words."""
    count = 0
    for speaker in TESTED:
        for first in range(0, 10, words):
            digits = range(first, first + words)
            files = [fsdd / f"{d}_{speaker}_{take}.wav" for d in digits for take in range(15)]
            answers = model.recognize(*files, adapt=adapt)
            count += sum(a.word == file.name[0] for a, file in zip(answers, files, strict=True))
    return count


@pytest.mark.parametrize("words", [1, 2, 10])
@pytest.mark.parametrize("with_word_moments", [True, False])
def test_adapting_loses_at_most_a_point(model, fsdd, words, with_word_moments):
    if not with_word_moments:
        arrays = {name: a for name, a in model.arrays[0].items() if not name.startswith("cmvn_")}
        model = replace(model, arrays=[arrays])
    assert right(model, fsdd, words, True) >= right(model, fsdd, words, False) - 3

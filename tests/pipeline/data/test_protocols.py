import pytest

from wordbench.pipeline import InputError
from wordbench.pipeline.data.protocols import Protocol
from wordbench.storage.corpora import Clip


def clips(speakers, words, takes):
    return [
        Clip(f"{word}_{speaker}_{take}.wav", "", f"s{speaker}", f"w{word}")
        for word in range(words)
        for speaker in range(speakers)
        for take in sorted(range(takes), key=str)
    ]


def folds(name, corpus, seed=0):
    return [
        ([corpus[i] for i in train], [corpus[i] for i in test])
        for _, train, test in Protocol.parse(name).splits(corpus, seed)
    ]


def speakers(part):
    return {clip.speaker for clip in part}


@pytest.mark.parametrize(
    ("name", "count", "expected"),
    [
        ("speaker-folds", 12, 5),
        ("speaker-folds", 3, 3),
        ("speaker-folds:4", 12, 4),
        ("leave-speaker-out", 7, 7),
    ],
)
def test_every_clip_is_tested_once_by_strangers(name, count, expected):
    corpus = clips(count, 3, 2)
    made = folds(name, corpus)
    assert len(made) == expected
    assert sorted(clip.path for _, test in made for clip in test) == sorted(c.path for c in corpus)
    for train, test in made:
        assert not speakers(train) & speakers(test)
        assert len(train) + len(test) == len(corpus)


def test_the_seed_and_not_the_order_deals_the_speakers():
    def dealt(corpus, seed):
        return [speakers(test) for _, test in folds("speaker-folds", corpus, seed)]

    corpus = clips(20, 2, 1)
    assert dealt(corpus, 0) == dealt(corpus[::-1], 0) != dealt(corpus, 1)


@pytest.mark.parametrize("shape", [(5, 3, 1), (4, 3, 5), (2, 10, 2), (1, 2, 3)])
def test_seen_speakers_and_their_words_are_in_training(shape):
    corpus = clips(*shape)
    made = folds("seen-speakers", corpus)
    assert sum(len(test) for _, test in made) == len(corpus)
    for train, test in made:
        assert speakers(test) <= speakers(train)
        assert {clip.word for clip in test} <= {clip.word for clip in train}
        assert not {clip.path for clip in train} & {clip.path for clip in test}


def test_speaker_dependent_trains_on_the_first_takes():
    (train, test), _ = folds("speaker-dependent:3", clips(2, 1, 12))
    assert [clip.path for clip in train] == ["0_0_0.wav", "0_0_1.wav", "0_0_2.wav"]
    assert (speakers(test), len(test)) == ({"s0"}, 9)
    assert [len(part) for part in folds("speaker-dependent", clips(1, 1, 12))[0]] == [6, 6]


@pytest.mark.parametrize(
    ("name", "shape", "message"),
    [
        ("leave-speaker-out", (1, 2, 2), "only 's0'"),
        ("speaker-folds", (1, 2, 2), "only 's0'"),
        ("speaker-folds:4", (3, 2, 2), "has 3"),
        ("speaker-folds:1", (3, 2, 2), "at least 2"),
        ("speaker-dependent:2", (3, 2, 2), "nothing left to test"),
        ("leave-speakers-out", (3, 2, 2), "did you mean leave-speaker-out"),
        ("split", (3, 2, 2), "marked train and test"),
    ],
)
def test_impossible_protocols_are_explained(name, shape, message):
    with pytest.raises(InputError, match=message):
        folds(name, clips(*shape))

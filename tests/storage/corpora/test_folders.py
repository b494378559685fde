import os
import re

import pytest

from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.corpora import read_corpus


def labels(corpus):
    return [(clip.speaker, clip.word) for clip in corpus.clips]


def test_fsdd_ignores_litter_and_lists_strays(make):
    names = ["recordings/0_anna_0.wav", "recordings/7_ben_12.WAV", "recordings/jingle.wav"]
    corpus = read_corpus(make(*names, "recordings/._0_anna_0.wav", ".DS_Store", "README.md"))
    assert (corpus.layout, labels(corpus)) == ("FSDD", [("anna", "0"), ("ben", "7")])
    assert [skipped.path for skipped in corpus.skipped] == ["recordings/jingle.wav"]
    assert corpus.warnings == ()


def test_numbered_speakers_are_not_silently_taken_for_digits(make):
    assert "--pattern" in read_corpus(make("1_apple_1.wav", "2_pear_1.wav")).warnings[0]
    with pytest.raises(InputError, match="two ways"):
        read_corpus(make("0_yes_1.wav", "0_no_1.wav"))


def test_a_folder_at_a_url(tmp_path):
    root = f"memory://{tmp_path.name}"
    locations.write_bytes(f"{root}/0_anna_0.wav", b"")
    assert read_corpus(root).clips[0].source == f"{root}/0_anna_0.wav"


def test_audiomnist(make):
    meta = {"data/audioMNIST_meta.txt": '{"01": {"gender": "Male", "age": 30}}'}
    corpus = read_corpus(make("data/01/0_01_0.wav", "data/02/5_02_49.wav", meta))
    assert (corpus.layout, labels(corpus)) == ("AudioMNIST", [("01", "0"), ("02", "5")])
    assert [clip.groups for clip in corpus.clips] == [{"gender": "male"}, {}]


def test_speech_commands_with_its_official_lists(make):
    names = ["go/aa_nohash_0.flac", "no/aa_nohash_0.flac", "no/bb_nohash_0.flac"]
    folder = make(*names, "_background_noise_/tap.wav")
    assert {clip.split for clip in read_corpus(folder).clips} == {""}
    make(
        {"testing_list.txt": "no/bb_nohash_0.wav\r\n", "validation_list.txt": "go/aa_nohash_0.wav"}
    )
    corpus = read_corpus(folder)
    assert labels(corpus) == [("aa", "go"), ("aa", "no"), ("bb", "no")]
    assert [clip.split for clip in corpus.clips] == ["dev", "train", "test"]
    assert corpus.skipped == ()


def test_common_voice(make, tmp_path):
    header = "client_id\tpath\tsentence\tup_votes\tgender\n"
    rows = ["c1\t1.mp3\tyes\t2\tfemale\n", 'c2\t2\t"no\t3\t\n', "c3\t3.mp3\tyes\t2\t\n"]
    lists = {"validated.tsv": "".join(rows), "train.tsv": rows[0], "test.tsv": rows[1]}
    make("clips/1.mp3", {name: header + body for name, body in lists.items()})
    corpus = read_corpus(tmp_path)
    assert corpus.layout == "Common Voice"
    assert [(c.source, c.speaker, c.word, c.split, c.groups) for c in corpus.clips] == [
        (f"{tmp_path}/clips/1.mp3", "c1", "yes", "train", {"gender": "female"}),
        (f"{tmp_path}/clips/2.mp3", "c2", '"no', "test", {}),
        (f"{tmp_path}/clips/3.mp3", "c3", "yes", "", {}),
    ]
    assert [c.source for c in read_corpus(tmp_path / "train.tsv").clips] == [corpus.clips[0].source]


@pytest.mark.parametrize(
    "shape",
    ["{0}/{1}/{2}.wav", "{0}/{1}_{2}.flac", "{0}-{1}-{2}.wav", "all/train/{0}/{1}/t{2}.wav"],
)
def test_both_readings_are_shown_and_each_pattern_works(make, shape):
    pairs = [(speaker, word) for speaker in ("anna", "ben") for word in ("go", "no", "up")]
    folder = make(*(shape.format(*pair, take) for pair in pairs for take in (1, 2)))
    with pytest.raises(InputError, match="speakers anna, ben; words go, no, up") as error:
        read_corpus(folder)
    first, second = re.findall(r"--pattern '(.*?)'", str(error.value))
    assert set(labels(read_corpus(folder, pattern=first))) == set(pairs)
    assert set(labels(read_corpus(folder, pattern=second))) == {pair[::-1] for pair in pairs}


def test_folders_with_no_reading(make):
    with pytest.raises(InputError, match="holds no audio files"):
        read_corpus(make("notes.txt"))
    with pytest.raises(InputError, match=r"(?s)do not show both.*labels\.csv"):
        read_corpus(make("1.wav", "2.wav", "labels.csv"))


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("{word}_{speaker}_{take}.wav", "deep/yes_007_1.FLAC", ("007", "yes")),
        ("{speaker}/{word}_{take}.wav", "anna/turn_on_12.wav", ("anna", "turn_on")),
        ("{speaker}\\{word}{take}", "anna/yes12.wav", ("anna", "yes")),
        ("{speaker}/**/{word}.*", "anna/yes.wav", ("anna", "yes")),
        ("{speaker}/{speaker}_{word} (*).dat", "a_b/a_b_yes (2).dat", ("a_b", "yes")),
        ("{speaker}/{word}.wav", "zoe\u0308/cafe\u0301.wav", ("zoë", "café")),
    ],
)
def test_patterns(make, pattern, name, expected):
    assert labels(read_corpus(make(name), pattern=pattern)) == [expected]


def test_further_fields_are_groups_or_the_split_and_misfits_are_listed(make):
    folder = make("test/f/anna_yes.wav", "test/f/jingle.wav")
    corpus = read_corpus(folder, pattern="{split}/{gender}/{speaker}_{word}.wav")
    assert [(clip.split, clip.groups) for clip in corpus.clips] == [("test", {"gender": "f"})]
    assert [skipped.path for skipped in corpus.skipped] == ["test/f/jingle.wav"]


def test_a_name_that_can_be_cut_in_two_ways_needs_evidence(make):
    pattern = "{word}_{speaker}_{take}.wav"
    with pytest.raises(InputError, match=r"'turn' and speaker 'on_anna' or word 'turn_on'"):
        read_corpus(make("turn_on_anna_1.wav"), pattern=pattern)
    corpus = read_corpus(make("yes_anna_1.wav"), pattern=pattern)
    assert labels(corpus) == [("anna", "turn_on"), ("anna", "yes")]


def test_one_speakers_own_folder(make):
    corpus = read_corpus(make("anna/yes/1.wav") / "anna", pattern="{speaker}/{word}/{take}.wav")
    assert labels(corpus) == [("anna", "yes")]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{word}_{speker}.wav", "has no {speaker}"),
        ("{speaker}_*.wav", "has no {word}"),
        ("{word}_{speaker.wav", "unmatched brace"),
        ("{word}-{speaker}.wav", "No file .* The first is yes_anna.wav"),
    ],
)
def test_mistyped_patterns(make, pattern, message):
    with pytest.raises(InputError, match=message):
        read_corpus(make("yes_anna.wav"), pattern=pattern)


def test_a_file_name_that_is_not_utf8_can_be_written_out(make):
    (clip,) = read_corpus(make(os.fsdecode(b"0_zo\xeb_0.wav"))).clips
    assert (clip.path, clip.speaker) == ("0_zo\\xeb_0.wav", "zo\\xeb")
    assert os.path.exists(clip.source)


@pytest.mark.parametrize(
    ("name", "counts"),
    [("fsdd", (3000, 6, 10)), ("commands", (3953, 239, 10)), ("arabic", (2400, 30, 40))],
)
def test_real_corpora(shared, name, counts):
    corpus = read_corpus(shared / "corpora" / name)
    speakers, words = zip(*labels(corpus), strict=True)
    assert (len(corpus.clips), len(set(speakers)), len(set(words))) == counts
    assert corpus.skipped == corpus.warnings == ()

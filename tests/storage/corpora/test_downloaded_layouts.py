import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import read_corpus, read_word_list
from wordbench.storage.corpora.tiers import word_tiers


def rows(corpus):
    return sorted((clip.path, clip.speaker, clip.word, clip.split) for clip in corpus.clips)


def test_transcripts_beside_clips(make):
    texts = {"ann/1.lab": "turn on\n", "ann/1.txt": "other", "ben/1.txt": "0 900 go home"}
    folder = make("ann/1.wav", "ben/1.flac", "ben/2.wav", texts)
    corpus = read_corpus(folder)
    assert rows(corpus) == [
        ("ann/1.wav", "ann", "turn on", ""),
        ("ben/1.flac", "ben", "go home", ""),
    ]
    assert [entry.path for entry in corpus.skipped] == ["ben/2.wav"]
    assert not read_corpus(folder / "ann").speakers_known
    assert rows(read_corpus(folder, pattern="{speaker}.wav"))[0][1] == "1"


def test_sessions_under_speakers_are_not_speakers(make):
    names = [f"{who}/{day}/1" for who in ("ann", "ben") for day in ("day1", "day2")]
    corpus = read_corpus(make(*(f"{n}.wav" for n in names), {f"{n}.lab": "yes" for n in names}))
    assert {clip.speaker for clip in corpus.clips} == {"ann", "ben"}


def test_phone_times_are_no_transcript(make):
    with pytest.raises(InputError, match="do not show both"):
        read_corpus(make("a.wav", {"a.lab": "0 100000 y\n100000 200000 eh\n"}))


@pytest.mark.parametrize(("lists", "clips"), [("", "clips"), ("splits/en/", "audio/en/clips")])
def test_mswc(make, lists, clips):
    text = (
        "SET,LINK,WORD,VALID,SPEAKER,GENDER\nTRAIN,go/1.opus,go,True,a,\nTEST,no/1.opus,no,True,b,"
    )
    folder = make({f"{lists}en_splits.csv": text}, f"{clips}/go/1.opus", f"{clips}/no/1.wav")
    for corpus in (read_corpus(folder), read_corpus(folder / f"{lists}en_splits.csv")):
        assert rows(corpus) == [("go/1.opus", "a", "go", "train"), ("no/1.opus", "b", "no", "test")]
        assert corpus.clips[1].source == f"{folder}/{clips}/no/1.wav"


@pytest.mark.parametrize(
    "metadata",
    [
        {"metadata.csv": "file_name,label,speaker_id\ntrain/1.wav,yes,ann\ntest/1.wav,no,ben"},
        {
            "train/metadata.csv": "file_name,transcription,speaker\n1.wav,yes,ann",
            "test/metadata.jsonl": '{"file_name": "1.wav", "text": "no", "speaker": "ben"}',
        },
    ],
)
def test_an_audio_folder_and_its_splits(make, metadata):
    corpus = read_corpus(make("train/1.wav", "test/1.wav", "test/2.wav", metadata))
    assert rows(corpus) == [
        ("test/1.wav", "ben", "no", "test"),
        ("train/1.wav", "ann", "yes", "train"),
    ]
    assert [entry.path for entry in corpus.skipped] == ["test/2.wav"]


def test_an_audio_folder_whose_folders_are_the_words(make):
    metadata = {"metadata.csv": "file_name,speaker\nyes/1.wav,ann\nno/1.wav,ann"}
    assert [row[2] for row in rows(read_corpus(make("yes/1.wav", "no/1.wav", metadata)))] == [
        "no",
        "yes",
    ]


@pytest.mark.parametrize("start", ["./", "/data/commands/", "C:\\words\\"])
def test_speech_commands_lists_with_longer_paths(make, start):
    names = ("yes/a_nohash_0.wav", "yes/b_nohash_0.wav")
    corpus = read_corpus(make(*names, {"testing_list.txt": start + names[1]}))
    assert [clip.split for clip in corpus.clips] == ["train", "test"]


@pytest.mark.parametrize(
    ("tiers", "chosen"),
    [
        (["ann", "ann (2)"], {"ann": "ann", "ann (2)": "ann"}),
        (["ref@ann", "word@ann", "ft@ann", "tx@ben"], {"word@ann": "ann", "tx@ben": "ben"}),
        (["mot@ann", "ref@ann"], {"mot@ann": "ann"}),
        (["ann - words", "ann - text", "ben - text"], {"ann - words": "ann", "ben - text": "ben"}),
        (["ann_words", "ann_phones", "words_ben"], {"ann_words": "ann", "words_ben": "ben"}),
        (["words", "words_old", "text", "other"], {"words": ""}),
    ],
)
def test_tiers_are_read_as_their_speaker(tiers, chosen):
    assert {own.tier: own.name for own in word_tiers(tiers, "a.TextGrid")} == chosen


def test_two_unknown_tiers_of_one_speaker_are_refused():
    with pytest.raises(InputError, match="words@ann"):
        word_tiers(["mot@ann", "sens@ann"], "a.TextGrid")


def test_kaldis_symbol_table_is_a_word_list(make):
    def words(text):
        return read_word_list(make({"words.txt": text}) / "words.txt")

    assert words("<eps> 0\n!SIL 1\n<UNK> 2\nno 3\nyes\t4\n#0 5\n<s> 6\n</s> 7\n") == ("no", "yes")
    assert words("line 1\nline 2\n") == ("line 1", "line 2")
    with pytest.raises(InputError, match="if they are counts"):
        words("yes 120\nno 95\n")

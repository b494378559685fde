import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import read_corpus

WORDS = ("yes", "no", "stop")


def listed(make, rows, header="path,speaker,word", **options):
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    return read_corpus(make({"manifest.csv": text}), **options)


def each(row, takes=range(1, 5)):
    return [row(word, take) for word in WORDS for take in takes]


FALSE = {
    "every clip has one": each(lambda w, t: (f"{w}{t}.wav", f"id{w[::-1]}{t}", w)),
    "repeat the words": each(lambda w, t: (f"{w}{t}.wav", w.upper(), w)),
    "each word has one": each(lambda w, t: (f"{w}{t}.wav", f"s{WORDS.index(w)}", w)),
    "repeat the words.": each(lambda w, t: (f"{w}{t}.wav", f"{'ab'[t % 2]}-{w}", w)),
    "running numbers": each(lambda w, t: (f"{w}/{t + 10:03}.wav", f"{t + 10:03}", w)),
    "running numbers,": each(lambda w, t: (f"{w}{'abcde'[t]}.wav", f"take{t}", w)),
    "not known": each(lambda w, t: (f"{w}{t}.wav", "Unknown", w)),
}
REAL = {
    "names": each(lambda w, t: (f"{w}{t}.wav", "abcde"[t], w)),
    "numbered folders": each(lambda w, t: (f"{t}/{w}.wav", t, w)),
    "numbers with takes": each(lambda w, t: (f"{w}{t}.wav", t % 2 + 7, w)),
    "one person": each(lambda w, t: (f"{w}{t}.wav", "ann", w)),
    "two clips": [("1.wav", "ann", "yes"), ("2.wav", "ben", "no")],
}


@pytest.mark.parametrize("cause", FALSE)
def test_false_labels_are_left_out_with_their_cause(make, cause):
    corpus = listed(make, FALSE[cause])
    assert not corpus.speakers_known and len(corpus.clips) == 12
    assert cause in corpus.warnings[0] and "--speaker-labels trust" in corpus.warnings[0]
    assert listed(make, FALSE[cause], speaker_labels="trust").speakers_known


@pytest.mark.parametrize("kind", REAL)
def test_real_labels_are_kept(make, kind):
    corpus = listed(make, REAL[kind])
    assert corpus.speakers_known and not corpus.warnings
    assert not listed(make, REAL[kind], speaker_labels="ignore").speakers_known


def test_numbered_people_with_a_gender_are_real(make):
    rows = each(lambda w, t: (f"{w}{'abcde'[t]}.wav", t, w, "fm"[t % 2]))
    assert listed(make, rows, "path,speaker,word,gender").speakers_known


def test_labels_that_may_be_false_draw_a_warning(make):
    rows = [(f"{who}_{w}_{t}.wav", t, w) for who in "ab" for w in WORDS for t in range(3)]
    assert "may count takes" in listed(make, rows).warnings[0]
    rows = each(lambda w, t: (f"{w}{t}.wav", ("ann", "unknown")[t % 2], w))
    assert "'unknown' may be by the other speakers" in listed(make, rows).warnings[0]


def test_listings_need_no_speaker(make):
    assert not listed(make, [("a.wav", "yes")], "path,word").speakers_known
    assert not listed(make, [("a.wav", "", "yes")]).speakers_known
    kaldi = read_corpus(make({"k/wav.scp": "u a.wav", "k/text": "u yes"}) / "k")
    assert [(clip.speaker, clip.word) for clip in kaldi.clips] == [("", "yes")]


@pytest.mark.parametrize(
    "name",
    [
        "{w}/{t:03}.wav",
        "{w}/{w}_{t}.wav",
        "data/{w}/Recording ({t}).m4a",
        "{w}/2024-05-0{t} 10.1{t}.30.wav",
        "{w}/{h:x}.wav",
    ],
)
def test_word_folders_are_read_unasked(make, name):
    names = each(lambda w, t: name.format(w=w, t=t, h=7**9 * (t + 9 * WORDS.index(w))))
    corpus = read_corpus(make(*names))
    assert (corpus.layout, corpus.speakers_known, len(corpus.clips)) == ("word folders", False, 12)
    assert {clip.word for clip in corpus.clips} == set(WORDS)


def test_word_folders_under_splits(make):
    corpus = read_corpus(make(*each(lambda w, t: f"{('train', 'test')[t % 2]}/{w}/{t}.wav")))
    assert {(clip.path[:4], clip.split) for clip in corpus.clips} == {
        ("trai", "train"),
        ("test", "test"),
    }


@pytest.mark.parametrize(
    "name", ["{s}/{w}_1.wav", "{w}/{s}.wav", "{s}/{n}_1.wav", "spk{t}/{n}.wav"]
)
def test_folders_that_may_be_speakers_are_not_taken_for_words(make, name):
    names = each(lambda w, t: name.format(w=w, t=t, s="abcde"[t], n=WORDS.index(w)))
    with pytest.raises(InputError, match="two ways"):
        read_corpus(make(*names))


def test_one_persons_files_are_offered_a_pattern_without_a_speaker(make):
    folder = make(*each(lambda w, t: f"{w}_{t}.wav"))
    with pytest.raises(InputError) as error:
        read_corpus(folder)
    offers = [line for line in str(error.value).split("\n") if "--pattern '" in line]
    assert "'{word}_{take}.wav'  gives unknown speakers" in offers[-1]
    assert "take numbers" in next(line for line in offers if "speakers 1, 2" in line)
    for pattern in ("{word}_{take}.wav", "{word}_{speaker}.wav"):
        assert not read_corpus(folder, pattern=pattern).speakers_known


def test_labels_that_differ_only_in_typing_draw_a_warning(make):
    rows = [
        ("1.wav", "ann-1", "turn on"),
        ("2.wav", "ann_1", "turn-on"),
        ("3.wav", "ann_1", "ｎｏ"),
    ]
    words, speakers = listed(make, [*rows, ("4.wav", "ann_1", "no")]).warnings
    assert "'no' and 'ｎｏ'" in words and "'turn on' and 'turn-on'" in words
    assert "'ann-1' and 'ann_1'" in speakers

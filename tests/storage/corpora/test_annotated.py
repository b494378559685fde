import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import read_corpus


def grid(tiers):
    """A short-form TextGrid in which each label lasts a second."""
    text = f'"ooTextFile" "TextGrid" 0 9 <exists> {len(tiers)}\n'
    for name, labels in tiers.items():
        text += f'"IntervalTier" "{name}" 0 9 {len(labels)}\n'
        text += "".join(f'{i} {i + 1} "{label}"\n' for i, label in enumerate(labels))
    return text


def rows(corpus):
    return [(clip.path, clip.speaker, clip.word) for clip in corpus.clips]


def test_the_word_tier_is_cut_and_the_recording_names_the_speaker(make):
    tiers = {"phones": ["n", "o"], "Words": ["", "no", "sil"], "utterance": ["no then"]}
    folder = make("wav/anna.wav", "wav/ben.wav", {"grids/anna.TextGrid": grid(tiers)})
    corpus = read_corpus(make({"grids/carl.TextGrid": grid(tiers)}))
    assert rows(corpus) == [("wav/anna.wav#1.00-2.00", "anna", "no")]
    assert (corpus.clips[0].source, corpus.clips[0].end_s) == (f"{folder}/wav/anna.wav", 2)
    assert [skipped.path for skipped in corpus.skipped] == ["wav/ben.wav", "grids/carl.TextGrid"]
    assert "names of the recordings: 'anna'" in corpus.warnings[0]
    assert "'sil' (1)" in corpus.warnings[1]


@pytest.mark.parametrize(("suffix", "warnings"), [("", 1), (" - words", 0)])
def test_a_tier_for_each_speaker(make, suffix, warnings):
    tiers = {f"anna{suffix}": ["yes"], "anna - phones": ["y"], f"ben{suffix}": ["", "no"]}
    corpus = read_corpus(make("a.wav", {"a.TextGrid": grid(tiers)}) / "a.TextGrid")
    assert rows(corpus) == [("a.wav#0.00-1.00", "anna", "yes"), ("a.wav#1.00-2.00", "ben", "no")]
    assert len(corpus.warnings) == warnings


def test_one_tier_name_in_every_file_is_not_a_speaker(make):
    grids = {f"{name}/list.TextGrid": grid({"Mary": ["yes"]}) for name in ("anna", "ben")}
    corpus = read_corpus(make("anna/list.wav", "ben/list.wav", grids))
    assert [clip.speaker for clip in corpus.clips] == ["anna", "ben"]


def test_a_pattern_says_where_the_speaker_is(make):
    folder = make("anna_2.wav", {"anna_2.TextGrid": grid({"words": ["yes"]})})
    corpus = read_corpus(folder, pattern="{speaker}_{session}.wav")
    assert [(c.speaker, c.groups) for c in corpus.clips] == [("anna", {"session": "2"})]
    assert corpus.warnings == ()


def test_phones_alone_are_not_words(make):
    with pytest.raises(InputError, match="no tier of words, only 'phones'"):
        read_corpus(make("a.wav", {"a.TextGrid": grid({"phones": ["n"]})}))


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_audacity_labels(make, codec):
    labels = "0,500000\t1,250000\tturn on\r\n\\\t100.0\t3000.0\r\n2\t2\tclick\r\n3\t4\t\r\n"
    corpus = read_corpus(make("anna.flac", {"anna_labels.txt": labels.encode(codec)}))
    assert rows(corpus) == [("anna.flac#0.50-1.25", "anna", "turn on")]
    assert [skipped.path[10:] for skipped in corpus.skipped] == ["2.00-2.00", "3.00-4.00"]


def test_a_bad_audacity_line_is_named(make):
    with pytest.raises(InputError, match=r"a\.txt, line 2: the end 'no' is not a time"):
        read_corpus(make("a.wav", {"a.txt": "0\t1\tyes\n2\tno\n"}))


def test_a_transcript_is_not_taken_for_labels(make):
    assert read_corpus(make("a.wav", {"a.txt": "yes\n"})).layout == "transcripts beside clips"


def test_real_textgrids(shared, make, tmp_path):
    for name in ("mfa_michael", "michaelandsickmichael"):
        content = (shared / f"formats/textgrid/{name}.TextGrid").read_bytes()
        make(f"{name}.wav", {f"{name}.TextGrid": content})
    aligned = read_corpus(tmp_path / "mfa_michael.TextGrid")
    assert len(aligned.clips) > 1
    assert all(" " not in clip.word for clip in aligned.clips)
    two = read_corpus(tmp_path / "michaelandsickmichael.TextGrid")
    assert {clip.speaker for clip in two.clips} == {"michael", "sickmichael"}

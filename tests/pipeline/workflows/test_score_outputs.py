"""Scoring what recognisers really print."""

import json

import pytest

from wordbench.pipeline import InputError, score

REFERENCE = "path,speaker,word\na1.mp3,ann,seven\na2.mp3,ann,turn on\nb1.mp3,ben,21\nb2.mp3,ben,no"
FOLDERS = "path,speaker,word\nyes/ann_0.wav,ann,yes\nno/ben_0.wav,ben,no"


@pytest.fixture
def scored(tmp_path):
    def run(text, name="hyp", reference=REFERENCE, reference_name="ref.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / reference_name).write_text(reference, encoding="utf-8")
        return score(tmp_path / name, reference=tmp_path / reference_name, **options)

    return run


def answers(result):
    return [row.predicted for row in result.evaluations[0].predictions]


def test_normalising_is_offered_with_its_figure_and_works_on_both_sides(scored):
    text = 'path,predicted\na1.wav," 7."\na2.wav,Turn-on!\nb1.wav,Twenty-one\nb2.wav," Seven?"'
    plain = scored(text)
    assert plain.accuracy == 0 and "--normalize counts those as correct" in plain.warnings[0]
    assert "75.0%" in plain.warnings[0] and "Only 0 of the 4 answers" in plain.warnings[1]
    normal = scored(text, normalize=True)
    assert answers(normal) == ["seven", "turn on", "21", "seven"] and not normal.warnings


def test_number_words_follow_the_language(scored):
    options = {"reference": "path,word\na.wav,sieben\nb.wav,E-Mail", "normalize": True}
    assert scored("a 7\nb email", language="de", **options).accuracy == 1
    assert "No number words" in scored("a 7\nb email", language="gu", **options).warnings[0]


SAID = {"a1": "seven", "a2": "turn on", "b1": "21", "b2": "no"}
CTM = """a1 1 0.0 1.0 seven
a2 A 0.5 0.2 on 0.9
a2 A 0.1 0.2 turn 1
b1 1 0.0 1.0 21
b2 1 0.0 0.1 <eps>
b2 1 0.1 1.0 no"""
TRN = "<s> seven(2) </s> (a1 -310)\nturn <sil> on (a2)\n[door slams] 21 (b1)\nno SIL (b2)"
MLF = "#!MLF!#\n" + "".join(
    f'"*/{name}.rec"\n0 9 sil -1.0\n' + "\n".join(text.split()) + "\n.\n"
    for name, text in SAID.items()
)
NEMO = "\n".join(
    json.dumps({"audio_filepath": f"/d/{name}.wav", "text": "x", "pred_text": text})
    for name, text in SAID.items()
)


@pytest.mark.parametrize(
    ("name", "text"),
    [("x.ctm", CTM), ("x.txt", CTM), ("x.trn", TRN), ("x.mlf", MLF), ("x.json", NEMO)],
)
def test_formats_and_marks(scored, name, text):
    assert scored(text, name, strict=True).accuracy == 1


def test_an_unknown_word_is_no_mark_and_a_label_is_never_one(scored):
    result = scored("a1 <unk>\na2 turn on <unk>\nb1 [noise]\nb2 no")
    assert answers(result) == ["", "turn on <unk>", "", "no"]
    assert scored("a [noise]", reference="path,word\na.wav,[noise]").accuracy == 1


def test_times_find_the_clips_of_a_long_recording(scored):
    hypothesis = "r 1 1.1 0.3 no\nr 1 0.1 0.3 yes\nr 1 5.0 0.3 yes"
    references = {
        "ref.csv": "path,speaker,word,start,end\nr.wav,ann,yes,0,1\nr.wav,ann,no,1,2",
        "ref.stm": "r 1 ann 0.0 1.0 <o,f0,female> yes\nr 1 ann 1.0 2.0 no",
    }
    for name, reference in references.items():
        result = scored(hypothesis, "x.ctm", reference, name)
        assert result.accuracy == 1 and "r at 5 s" in result.warnings[0]


@pytest.mark.parametrize("other", ["up/ann_0.wav", "/data/up/ann_0", "C:\\up\\ann_0.wav"])
def test_a_prediction_from_another_folder_is_never_paired(scored, other):
    text = f"path,predicted\n{other},yes\nno/ben_0.wav,no"
    assert scored(text, reference=FOLDERS).accuracy == 0.5
    with pytest.raises(InputError, match="no prediction for 1 clip"):
        scored(text, reference=FOLDERS, strict=True)
    superset = scored(f"{text}\nyes/ann_0.wav,yes", reference=FOLDERS)
    assert superset.accuracy == 1 and "lacks 1 clip" in superset.warnings[0]


def test_a_folder_named_for_another_word_contradicts_a_bare_name(scored):
    reference = "path,speaker,word\n0.wav,ann,yes\n1.wav,ann,no"
    assert scored("no/0.wav yes\nno/1.wav no", reference=reference).accuracy == 0.5


def test_a_corpus_may_have_moved_but_not_to_another_split(scored):
    reference = FOLDERS.replace("\n", "\n/old/test/")
    text = "/new/test/yes/ann_0.wav yes\n/new/train/no/ben_0.wav no"
    assert answers(scored(text, reference=reference)) == ["", "yes"]


@pytest.mark.parametrize(
    ("form", "speakers"), [("{s}_{n}_1", 2), ("{n}_{s}_1", 0), ("utt_{n}{s}", 0)]
)
def test_a_guess_at_speakers_is_stated_or_dropped(scored, form, speakers):
    words = enumerate(("zero", "one"))
    text = "".join(f"{w} ({form.format(s=s, n=n)})\n" for n, w in words for s in ("ann", "ben"))
    result = scored(text, "hyp.trn", text, "ref.trn")
    assert (len(result.per_speaker), result.speakers_known) == (speakers, speakers > 0)
    assert ("is taken to be an id" if speakers else "not taken for speakers") in result.warnings[0]


def test_a_column_of_text_is_read_as_predictions_only_with_a_warning(scored):
    result = scored("file,text\na1,seven\na2,turn on\nb1,21\nb2,yes", "hyp.csv")
    assert result.accuracy == 0.75 and "'text' is taken for" in result.warnings[0]

from functools import cache
from itertools import chain

import numpy as np
import pytest

from support import tiny_models
from support.speech import read_rows, spoken, write_rows
from wordbench.pipeline import Context, InputError, Search, Vocabulary, evaluate
from wordbench.stages.pretrained.speech import padded
from wordbench.stages.pretrained.spellings import SymbolTree
from wordbench.stages.recognizers.whisper.recognizer import Whisper
from wordbench.stages.recognizers.whisper.tokens import Tokens
from wordbench.storage.audio import read_audio

WORDS = ("go", "gone", "7", "turn_left")
EVERYTHING = {"beam": 1e6, "most_tokens": 10**6, "width": 5}
# eSpeak NG says a word a little differently each time.
heard_once = cache(spoken)


def costs(model, words, audio=None, search=None, **decoding):
    whisper = Whisper(encoder={"model": model, "precision": "float32"}, decoding=decoding)
    matcher = whisper.matcher({}, Context(Vocabulary(words, language="en-us"), 16000, 0))
    frames = whisper.front_ends(16000)["features"].extract(audio or heard_once("go")).frames
    return matcher.costs([{"features": frames}], search or Search())[0]


def tokens_of(model, language="en-us"):
    return Tokens(Whisper(encoder={"model": model}).encoder.checkpoint(), language)


def test_the_tree_agrees_with_teacher_forcing_in_transformers(tiny, monkeypatch):
    torch, transformers = tiny_models.libraries()
    from wordbench.stages.recognizers.whisper import matchers

    # transformers' Whisper takes only its whole input.
    monkeypatch.setattr(matchers, "padded", lambda *given: padded(*given, 4))
    model = transformers.WhisperForConditionalGeneration.from_pretrained(tiny("whisper")).eval()
    samples = padded(Whisper().features.extract(heard_once("go")).frames, 0.3, 0.2, 4)
    extractor = transformers.WhisperFeatureExtractor(chunk_length=4)
    heard = extractor(samples, sampling_rate=16000, return_tensors="pt").input_features
    tokens = tokens_of(tiny("whisper"))

    def log_probability(spelling):
        with torch.inference_mode():
            logits = model(heard, decoder_input_ids=torch.tensor([tokens.prompt + spelling])).logits
        rows = logits[0, len(tokens.prompt) - 1 :].log_softmax(1).numpy()
        return rows[range(len(spelling)), spelling].sum() + np.logaddexp.reduce(
            rows[-1, tokens.endings]
        )

    expected = [
        -np.logaddexp.reduce(list(map(log_probability, own))) for own in tokens.spellings(WORDS)
    ]
    found = costs(tiny("whisper"), WORDS, prior_weight=0, context_s=0, **EVERYTHING)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_the_prior_of_every_token_agrees_with_reading_each_spelling_alone(tiny, monkeypatch):
    tokens = tokens_of(tiny("whisper"))
    from wordbench.stages.pretrained.runtime import load
    from wordbench.stages.recognizers.whisper import network, prior

    settings = Whisper(encoder={"model": tiny("whisper"), "precision": "float32"}).encoder
    model, sound = load(settings, network.WhisperNetwork), heard_once("go").samples
    tree = SymbolTree.of(spellings := tokens.spellings(WORDS))
    monkeypatch.setattr(prior, "_AT_ONCE", 3)
    found = prior.token_priors(network.Decoding(model, sound), tokens.prompt, tree)
    for node, spelling in zip(tree.ends, chain(*spellings), strict=True):
        for length in reversed(range(len(spelling))):
            alone = network.Decoding(model, sound)
            after = alone.all_log_probabilities(
                alone.read_prompt(tokens.prompt + spelling[:length])
            )
            assert found[node] == pytest.approx(after[spelling[length]], abs=1e-4)
            node = tree.parents[node]
    monkeypatch.setattr(prior, "MOST_PREFIXES", 4)
    capped = prior.token_priors(network.Decoding(model, sound), tokens.prompt, tree)
    read = tree.parents <= np.unique(tree.parents)[4]
    np.testing.assert_allclose(capped[read], found[read], atol=1e-4)
    np.testing.assert_allclose(capped[~read], found[read & (tree.depths > 1)].mean(), atol=1e-4)


def test_the_prior_spares_a_long_word_its_share_of_the_cost(tiny):
    plain, corrected = (
        costs(tiny("whisper"), WORDS, prior_weight=w, **EVERYTHING) for w in (0, 0.5)
    )
    np.testing.assert_allclose(corrected / plain, 0.55, atol=0.1)


def test_a_narrow_search_still_ranks_every_word(tiny):
    exact = costs(tiny("whisper"), WORDS, **EVERYTHING)
    narrow = costs(tiny("whisper"), WORDS, beam=3)
    assert np.isfinite(narrow).all() and not np.allclose(narrow, exact)
    assert np.isfinite(costs(tiny("whisper"), WORDS, most_tokens=1)).all()
    wanted = np.array([[False, True, False, True]])
    listed = costs(tiny("whisper"), WORDS, search=Search(1, wanted), **EVERYTHING)
    np.testing.assert_allclose(listed[wanted[0]], exact[wanted[0]], rtol=1e-5)


def test_spellings_cover_case_numerals_and_phrases_without_ties(tiny):
    def written(words, language="en-us"):
        tokens = tokens_of(tiny("whisper"), language)
        return [{tokens.text(s).strip() for s in own} for own in tokens.spellings(words)]

    assert written(["7", "two", "turn_left"]) == [
        {"7", "seven", "Seven"},
        {"2", "two", "Two"},
        {"turn left", "Turn left"},
    ]
    assert written(["7"], "de") == [{"7", "sieben", "Sieben"}]
    assert "seven" not in written(["7", "seven"])[0]


def test_languages_are_checked(tiny):
    assert tokens_of(tiny("whisper"), "cmn").prompt != tokens_of(tiny("whisper"), "en-gb").prompt
    with pytest.raises(InputError, match="does not know the language pl"):
        tokens_of(tiny("whisper"), "pl")
    whisper = Whisper(encoder={"model": tiny("whisper")})
    assert "give --language" in whisper.vocabulary_warnings(Vocabulary(("да",), language="en"))[0]
    assert not whisper.vocabulary_warnings(Vocabulary(("café",), language="en"))


def test_one_speaker_needs_no_protocol(tiny, own_corpus):
    rows = read_rows(own_corpus / "manifest.csv")
    one = write_rows(
        own_corpus / "one.csv", [r for r in rows if r["speaker"] == rows[0]["speaker"]]
    )
    result = evaluate(one, system="whisper", set={"encoder.model": tiny("whisper")})
    assert result.evaluations[0].clips == 12
    assert all(row.rank for row in result.evaluations[0].predictions)


@pytest.mark.parametrize("mode", ["vocabulary", "free"])
def test_real_weights_hear_a_numeral(mode, shared):
    seven = read_audio(str(shared / "corpora" / "fsdd" / "7_lucas_0.wav"))
    found = costs(tiny_models.real("openai/whisper-base"), ("11", "7", "heaven"), seven, mode=mode)
    assert found.argmin() == 1
    assert np.isfinite(found).sum() == (1 if mode == "free" else 3)


def test_a_batch_is_scored_in_pieces_with_the_same_results(tiny, corpus, tmp_path, monkeypatch):
    from wordbench.stages.recognizers.whisper.matchers import SpellingMatcher

    sizes, score = [], SpellingMatcher.costs
    monkeypatch.setattr(
        SpellingMatcher, "costs", lambda *given: sizes.append(len(given[1])) or score(*given)
    )
    options = {"system": "whisper", "preselect": "dtw:2", "set": {"encoder.model": tiny("whisper")}}
    whole = evaluate(corpus, store=tmp_path / "a", **options)
    assert max(sizes) > 5
    sizes.clear()
    monkeypatch.setattr(Whisper, "clips_per_task", 5)
    cut = evaluate(corpus, store=tmp_path / "b", **options)
    assert max(sizes) <= 5
    assert cut.evaluations[0].predictions == whole.evaluations[0].predictions
    assert cut.evaluations[0].cost.recognition_ms > 0

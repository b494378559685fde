import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import tiny_models
from support.speech import spoken
from wordbench.pipeline import Context, InputError, Search, Vocabulary, evaluate, train
from wordbench.stages.pretrained.spellings import SymbolTree
from wordbench.stages.recognizers.wav2vec2.alphabet import Alphabet
from wordbench.stages.recognizers.wav2vec2.ctc import ctc_forward
from wordbench.stages.recognizers.wav2vec2.recognizer import Wav2Vec2


def slow_ctc(posteriors, word):
    """Sums every path. Symbol 0 is the blank, and 3 a space that may stand at either end."""
    total = 0.0
    for path in itertools.product(range(4), repeat=len(posteriors)):
        said = "".join(str(symbol) for symbol, _ in itertools.groupby(path) if symbol)
        if re.fullmatch(f"3*{''.join(map(str, word))}3*", said):
            total += posteriors[range(len(path)), path].prod()
    return total


@given(
    st.lists(st.lists(st.integers(1, 2), min_size=1, max_size=3), min_size=1, max_size=4),
    st.integers(1, 5),
    st.integers(0, 99),
)
def test_the_forward_pass_agrees_with_the_slow_twin(words, frames, seed):
    random = np.random.default_rng(seed)
    posteriors, wanted = random.dirichlet(np.ones(4), frames), random.random(len(words)) < 0.7
    tree, letters = SymbolTree.of([[tuple(word)] for word in words]), np.log(posteriors.T).copy()
    gaps = np.stack([letters[0], np.logaddexp(letters[0], letters[3])])
    nodes = np.flatnonzero(tree.leading_to(wanted))
    found = np.exp(ctc_forward(letters, gaps, tree.symbols, tree.parents, nodes)[tree.ends])
    expected = np.array([slow_ctc(posteriors, word) for word in words])
    np.testing.assert_allclose(found[wanted], expected[wanted], rtol=1e-6)


@pytest.mark.parametrize("family", ["wav2vec2", "mms"])
def test_phrases_and_numerals_are_spelled(tiny, family):
    alphabet = Alphabet(Wav2Vec2(encoder={"model": tiny(family)}).encoder.checkpoint())
    spelled = [alphabet.text(alphabet.spell(w, "en")) for w in ("21", "turn_left!", "it’s", "zoë")]
    assert spelled == ["TWENTY ONE", "TURN LEFT", "IT'S", ""]


def test_words_that_the_alphabet_cannot_spell_are_named(tiny, corpus, tmp_path):
    words = tmp_path / "words.txt"
    options = {"system": "wav2vec2", "vocabulary": words, "set": {"encoder.model": tiny("wavlm")}}
    words.write_text("left\nright\nstop\nyes\nżółw\n", encoding="utf-8")
    result = evaluate(corpus, preselect="template:2", **options)
    assert any("cannot spell 1 of the 5 words, such as żółw" in w for w in result.warnings)
    assert {row.rank for row in result.evaluations[0].predictions} == {1, 2}
    words.write_text("да\nнет\n", encoding="utf-8")
    with pytest.raises(InputError, match="cannot spell 2 of the 2"):
        evaluate(corpus, **options)
    with pytest.raises(InputError, match="has no CTC head"):
        evaluate(corpus, system="wav2vec2", set={"encoder.model": tiny("hubert", head=False)})


@pytest.mark.parametrize("mode", ["vocabulary", "free"])
def test_real_weights_hear_a_numeral(mode):
    tiny_models.real("facebook/wav2vec2-base-960h")
    system = Wav2Vec2(decoding={"mode": mode})
    matcher = system.matcher({}, Context(Vocabulary(("11", "7", "yes"), language="en"), 16000, 0))
    frames = system.front_ends(16000)["features"].extract(spoken("seven")).frames
    found = matcher.costs([{"features": frames}], Search())[0]
    assert found.argmin() == 1
    assert np.isfinite(found).sum() == (1 if mode == "free" else 3)


def test_real_weights_give_the_same_bits_on_any_thread(corpus, tmp_path):
    tiny_models.real("facebook/wav2vec2-base-960h")
    result = evaluate(corpus, system="wav2vec2", threads=2, store=tmp_path)
    rows = result.evaluations[0].predictions[:8]
    answers = train(corpus, system="wav2vec2").recognize(*(corpus / row.path for row in rows))
    assert [answer.margin for answer in answers] == [row.margin for row in rows]

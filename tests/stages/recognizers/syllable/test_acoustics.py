from dataclasses import replace

import numpy as np
import pytest

from support.speech import fit
from wordbench.stages.alignment import ALIGNMENT
from wordbench.stages.features.projection import Projection
from wordbench.stages.recognizer import Search
from wordbench.stages.recognizers.syllable.adaptation import (
    fit_fmllr,
    fmllr_moments,
    transformed,
)
from wordbench.stages.recognizers.syllable.block_gaussians import (
    BlockGaussians,
    block_pairs,
    mixture_costs,
)
from wordbench.stages.recognizers.syllable.gaussian_kernels import add_rows
from wordbench.stages.recognizers.syllable.parameters import HmmParameters
from wordbench.stages.recognizers.syllable.recognizer import Syllables
from wordbench.stages.recognizers.syllable.state_tying import TiedStates
from wordbench.stages.recognizers.syllable.states import Scorer, StateTable
from wordbench.stages.recognizers.syllable.units import HEAD, STAY, units_of
from wordbench.stages.training import FEATURES, Context, Example, combine
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

RANDOM = np.random.default_rng(0)
SOUNDS = {name: RANDOM.normal(0, 3, 6) for name in ("a", "i", "u", "k", "m", "s")}
SOUNDS["sil"] = np.array([-12.0, 0, 0, 0, 0, 0])
TRAINED = ("kami", "mika", "sumi", "masu", "kasa")
UNHEARD = ("kumu", "sika", "mus", "simasu", "mus sika", "ɡama")
WORDS = sorted(TRAINED + UNHEARD)
LEXICON = {
    word: (Pronunciation(tuple(word.replace(" ", "")), word_starts=(3,) * (" " in word)),)
    for word in WORDS
}
CONTEXT = Context(Vocabulary(tuple(WORDS), LEXICON), 16000, 1)


def said(word, seed, around=("sil",)):
    """Each phone is a steady sound, except that /a/ has a colour of its own in a head /ka/."""
    random = np.random.default_rng(seed)
    names = [*around, *(name.replace(" ", "sil").replace("ɡ", "k") for name in word), *around]
    lengths = random.integers(7, 12, len(names))
    sounds = np.array([SOUNDS[name] for name in names])
    sounds[2, 5] += 2 * word.startswith("ka")
    frames = np.repeat(sounds, lengths, axis=0) + random.normal(0, 0.4, (lengths.sum(), 6))
    cuts = 0.0075 + np.append(0, np.cumsum(lengths)) / 100
    streams = dict.fromkeys((FEATURES, ALIGNMENT), frames.astype(np.float32))
    return Example(streams, word, 0, phone_times=tuple(map(PhoneTime, cuts, cuts[1:], names)))


def trained(**tables):
    training = {"mean_prior": 5, "covariance_prior": 20} | tables.pop("training", {})
    recognizer = Syllables(features={"deltas": 1}, training=training, **tables)
    examples = [said(word, seed) for seed, word in enumerate(TRAINED * 8)]
    model = fit(recognizer.training_steps(False), examples, CONTEXT)
    return model, recognizer.matcher(model, CONTEXT)


def recognized(matcher, examples):
    return [
        WORDS[at] for at in matcher.costs([e.streams for e in examples], Search()).argmin(axis=1)
    ]


def scorer_of(model, word):
    tying, units = TiedStates(model), units_of(word, False)
    terms = np.array([tying.terms_of(unit) for unit in units])
    return Scorer(
        StateTable(tying, terms, np.array([unit.form for unit in units])), HmmParameters.of(model)
    )


def test_costs_are_half_of_equation_1_with_the_matrix_of_equation_2():
    factors = RANDOM.normal(size=(3, 6, 9))
    matrices = factors @ factors.transpose(0, 2, 1) * np.kron(np.eye(2), np.ones((3, 3)))
    means, frames = RANDOM.normal(size=(3, 6)), RANDOM.normal(size=(4, 6)).astype(np.float32)
    gaussians = BlockGaussians(means, matrices[:, *block_pairs(6, 3)], 3)
    expected = [
        [
            (x - mean) @ np.linalg.inv(matrix) @ (x - mean) + np.log(np.linalg.det(matrix))
            for mean, matrix in zip(means, matrices, strict=True)
        ]
        for x in frames
    ]
    costs = gaussians.costs(gaussians.expand(frames))
    np.testing.assert_allclose(2 * costs, expected, rtol=1e-4)
    plain = -np.log(np.exp(-costs - 1).sum(axis=1))
    np.testing.assert_allclose(mixture_costs(costs, np.ones(3)), plain, rtol=1e-5)


def test_add_rows():
    totals, values = np.zeros((3, 2), np.float32), np.array([[1, 2], [4, 8]], np.float32)
    add_rows(totals, np.array([[0, -1], [0, 2]]), values, np.array([0.5, 0.5], np.float32))
    assert totals.tolist() == [[2.5, 5], [0, 0], [2, 4]]


def test_a_rows_cost_is_that_of_its_own_gaussian_also_after_a_shift():
    scorer = scorer_of(trained()[0], "kami")
    frames, rows = RANDOM.normal(size=(5, 6)).astype(np.float32), np.arange(len(scorer.transitions))
    shifts = RANDOM.normal(0, 0.3, scorer.gaussians.means.shape).astype(np.float32)
    states = scorer.table.states
    precisions = scorer.gaussians.precisions[states].astype(float)
    gaps = frames[:, None] - scorer.means(rows) - shifts[states]
    distances = np.einsum("tsi,sij,tsj->ts", gaps, precisions, gaps)
    costs = scorer.moved(shifts).chain_costs(frames, scorer.gaussians.expand(frames), rows)
    np.testing.assert_allclose(2 * costs, distances - np.linalg.slogdet(precisions)[1], rtol=1e-3)


def test_head_and_body_forms_differ_and_unseen_syllables_back_off():
    model, _ = trained(syllables={"neighbours": False})
    assert [unit.form for unit in units_of("kaka", False)] == [HEAD, HEAD, 0, 0]
    scorer, scale = scorer_of(model, "kakaku"), Projection.of(model)
    head, body, unseen = (
        np.median(scorer.means(scorer.table.rows_of([unit])), axis=0) * scale.deviation + scale.mean
        for unit in (1, 3, 5)
    )
    assert head[5] - body[5] == pytest.approx(2, abs=0.4)
    np.testing.assert_allclose(unseen, SOUNDS["u"], atol=0.4)


@pytest.mark.parametrize(
    ("alignment", "unskippable", "unwarped"),
    [("free", 0, 0), ("anchored", 1, 0), ("constrained", 6, 6)],
)
def test_each_alignment_shapes_the_model_and_recognises_unheard_words(
    alignment, unskippable, unwarped
):
    model, matcher = trained(
        syllables={"alignment": alignment, "release": (2, 3)}, training={"pinned": "syllables"}
    )
    scorer = scorer_of(model, "ma")
    assert (~scorer.table.skippable).sum() == unskippable
    assert np.isinf(scorer.transitions[:, STAY]).sum() == unwarped
    assert recognized(matcher, [said(word, 99) for word in UNHEARD]) == list(UNHEARD)


def test_a_word_is_spotted_inside_other_speech():
    _, matcher = trained(search={"outside_cost": 0})
    clips = [said(word, 5, ("sil", "u", "i", "sil")) for word in ("kumu", "sika")]
    assert recognized(matcher, clips) == ["kumu", "sika"]
    path = matcher.alignment(clips[0].streams, WORDS.index("kumu")).path
    inside = path[(path[:, 1] > 0) & (path[:, 1] < path[-1, 1]), 0] / 100
    times = clips[0].phone_times
    assert times[4].start_s - 0.03 < inside[0] < times[4].end_s
    assert times[7].start_s < inside[-1] < times[7].end_s + 0.03


def test_a_very_short_clip_still_gets_a_word():
    frames = said("mus", 0).streams[FEATURES][12:36:8]
    assert np.isfinite(trained()[1].costs([{FEATURES: frames}], Search())).any()


def test_rates_count_syllables_consonants_and_vowels():
    _, matcher = trained()
    wrong = Example(said("sumi", 1).streams, "kumi", 0, phone_times=said("kumi", 1).phone_times)
    rates = matcher.measures([said("masu", 1), wrong])
    assert rates["syllable rate %"] == rates["consonant rate %"] == (3, 4)
    assert rates["vowel rate %"] == (4, 4)
    assert rates["consonant rate, unvoiced plosives %"] == (0, 1)


def test_a_transform_undoes_a_linear_change_of_voice():
    means = RANDOM.normal(0, 2, (20000, 4))
    frames = means + RANDOM.normal(size=means.shape)
    changed = frames @ (np.eye(4) + RANDOM.normal(0, 0.3, (4, 4))) + 3
    moments = fmllr_moments(changed, means)
    transform = fit_fmllr(moments, np.eye(4), 4 * np.eye(4), 1)
    assert np.abs(transformed(changed, transform) - frames).mean() < 0.03
    unmoved = fit_fmllr(0 * moments, np.eye(4), 4 * np.eye(4), 1)
    np.testing.assert_allclose(unmoved, np.eye(5, 4, -1), atol=1e-5)


def test_adaptation_learns_a_new_voice_without_labels():
    _, matcher = trained(adaptation={"transform_prior": 20})
    turn = np.eye(6) + np.random.default_rng(3).normal(0, 0.15, (6, 6))
    words = [*TRAINED, *UNHEARD[:4]] * 3
    clips = [
        {FEATURES: (said(word, seed).streams[FEATURES] @ turn + 3).astype(np.float32)}
        for seed, word in enumerate(words)
    ]
    truth = [WORDS.index(word) for word in words]
    before = matcher.costs(clips, Search())
    after = matcher.adapted(clips, Search()).costs(clips, Search())
    assert (before.argmin(axis=1) != truth).any() and (after.argmin(axis=1) == truth).all()
    np.testing.assert_array_equal(matcher.costs(clips, Search()), before)


def test_the_share_of_syllables_with_a_model_of_their_own():
    _, matcher = trained()
    measures = matcher.measures([replace(said(w, 0), phone_times=()) for w in ("kami", "kumu")])
    assert measures["syllables with a model of their own %"] == (2, 4)
    for prior, count in ((5, 2), (500, 0)):
        measures = trained(training={"mean_prior": prior})[1].measures([said("kami", 0)])
        assert measures["syllables whose own frames outweigh the prior %"] == (count, 2)


def test_a_speaker_with_few_clips_gets_speaker_independent_hmms():
    def shifted(example, speaker):
        streams = {name: frames + 2 * speaker for name, frames in example.streams.items()}
        return replace(example, streams=streams, speaker=speaker)

    recognizer, context = Syllables(features={"deltas": 1}), replace(CONTEXT, speaker_count=2)
    examples = [shifted(said(word, seed), seed % 2) for seed, word in enumerate(TRAINED * 8)]
    plain, adaptive = (
        recognizer.matcher(fit(recognizer.training_steps(adapt), examples, context), context)
        for adapt in (False, True)
    )
    clips = [example.streams for example in examples[1::2]]
    few = adaptive.adapted(clips[:2], Search()).costs(clips, Search())
    assert few.min(axis=1) == pytest.approx(plain.costs(clips, Search()).min(axis=1), rel=0.05)
    assert (adaptive.adapted(clips, Search()).costs(clips, Search()) != few).all()


def test_a_batch_is_aligned_and_summed_as_its_clips_are():
    recognizer = Syllables(features={"deltas": 1}, training={"pinned": "syllables"})
    *earlier, step = recognizer.training_steps(False)
    examples = [said(word, seed) for seed, word in enumerate(TRAINED * 9)]
    model = fit(earlier, examples, CONTEXT)
    examples[1] = replace(examples[1], phone_times=(PhoneTime(0, 1, "sil"),))
    alone = combine([step.collect(model, [example], CONTEXT) for example in examples]).sums
    for name, sums in step.collect(model, examples, CONTEXT).sums.items():
        np.testing.assert_allclose(sums, alone[name], atol=1e-3)

import numpy as np
import pytest

from support.speech import fit
from wordbench.stages.features.projection import Projection, Standardize
from wordbench.stages.training import Context, Example
from wordbench.stages.vocabulary import Vocabulary

WORDS = tuple("abcdefghij")
WORD_MEANS = np.random.default_rng(0).normal(0, 2, (10, 6))
WORD_MEANS -= WORD_MEANS.mean(axis=0)
OFFSET = np.array([1.0, -1, 0.5, 0, 0, 0])


def takes(words, offset=0.0, count=30, seed=0):
    """A speaker's clips of these words, and costs that recognise them all."""
    random, said = np.random.default_rng(seed), np.repeat(words, count)
    clips = [random.normal(WORD_MEANS[w] + offset, 1, (40, 6)).astype(np.float32) for w in said]
    return clips, 1 - np.eye(10)[said]


def trained(repertoires, vocabulary=WORDS):
    examples = [
        Example({"features": clip}, WORDS[costs.argmin()], speaker)
        for speaker, words in enumerate(repertoires)
        for clip, costs in zip(*takes(words, seed=speaker + 1), strict=True)
    ]
    context = Context(Vocabulary(vocabulary), 8000, len(repertoires))
    return fit([Standardize(per_speaker=True)], examples, context)


@pytest.fixture(scope="module")
def model():
    return trained([range(10)] * 2)


@pytest.mark.parametrize("words", [[3], [0, 7], range(10)])
def test_the_speaker_is_found_whatever_they_say(model, words):
    adapted = Projection.of(model).for_speaker(*takes(words, OFFSET))
    assert adapted.mean == pytest.approx(OFFSET, abs=0.35)
    assert adapted.deviation == pytest.approx(model["deviation"], rel=0.1)


def test_with_all_the_words_it_is_plain_map_cmvn(model):
    clips, costs = takes(range(10), OFFSET, count=1)
    frames, mean, deviation = np.concatenate(clips), model["mean"], model["deviation"]
    first = (frames.sum(axis=0) + 200 * mean) / 600
    second = (np.square(frames).sum(axis=0) + 200 * (deviation**2 + mean**2)) / 600
    for scores in (costs, None, costs + np.inf):
        adapted = Projection.of(model).for_speaker(clips, scores)
        assert adapted.mean == pytest.approx(first, abs=1e-4)
        assert adapted.deviation == pytest.approx(np.sqrt(second - first**2), abs=1e-4)


def test_training_speakers_of_two_words_keep_their_words():
    model = trained([[0, 1], [2, 3], [4, 5], [6, 7], [8, 9]] * 2)
    assert np.abs(model["speaker_means"]).max() < 0.1 * np.abs(WORD_MEANS).max()


def test_a_model_without_word_moments_adapts_only_to_a_speaker_of_many_words(model):
    released = Projection.of({name: model[name] for name in ("mean", "deviation")})
    assert released.for_speaker(*takes(range(10), OFFSET)).mean == pytest.approx(OFFSET, abs=0.1)
    for words in ([3], [0, 7]):
        content = np.abs(WORD_MEANS[words].mean(axis=0)).max()
        assert np.abs(released.for_speaker(*takes(words)).mean).max() < 0.15 * content


def test_training_words_outside_the_vocabulary_do_no_harm():
    model = trained([range(10)], vocabulary=("x", "y"))
    clips, _ = takes(range(10), OFFSET)
    adapted = Projection.of(model).for_speaker(clips, np.eye(2)[np.arange(len(clips)) % 2])
    assert np.isfinite(adapted.deviation).all()
    assert (adapted.mean - model["mean"]) @ OFFSET > 0


def test_a_tolerated_bias_is_left_in_and_a_larger_one_is_not(model):
    projection, (clips, costs) = Projection.of(model), takes([3], OFFSET)
    one = projection.for_speaker(clips[:1], costs[:1], tolerance=0.1)
    assert one.mean == pytest.approx(projection.for_speaker(clips[:1]).mean, abs=0.03)
    many = projection.for_speaker(clips, costs, tolerance=0.1)
    assert many.mean == pytest.approx(OFFSET, abs=0.35)

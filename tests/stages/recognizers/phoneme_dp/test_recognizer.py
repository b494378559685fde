"""The whole recogniser on made-up speech whose phones and their times are known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from support.speech import fit, hiss, joined, tone
from wordbench.pipeline.config import recipes
from wordbench.stages.errors import InputError
from wordbench.stages.recognizer import Search
from wordbench.stages.recognizers.phoneme_dp.phoneme_set import Group
from wordbench.stages.recognizers.phoneme_dp.recognizer import PhonemeStrings
from wordbench.stages.recognizers.phoneme_dp.transcriber import Transcriber
from wordbench.stages.training import FEATURES, Context, Example
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

FORMANTS_HZ = {"a": (750, 1200), "i": (300, 2300), "u": (320, 800), "n": (200, 1600)}
TRAINING, UNSEEN = ("sani", "nusa", "itu", "anasi", "suta"), ("sita", "unu")
LEXICON = {w: (Pronunciation(tuple(w), (), (120,) * len(w)),) for w in TRAINING + UNSEEN}
CONTEXT = Context(Vocabulary(TRAINING + UNSEEN, LEXICON), 8000, 1)


def sound(name, random, stretch):
    seed = random.integers(1 << 30)
    if name == "s":
        return np.diff(hiss(0.14, 0.01, seed), 2)
    if name == "t":
        return np.concatenate(
            [np.zeros(640), np.convolve(hiss(0.07, 0.02, seed), np.hanning(6), "same")]
        )
    low, high = np.array(FORMANTS_HZ[name]) * stretch * random.uniform(0.95, 1.05, 2)
    return (0.3 if name == "n" else 1) * (tone(low, 0.12) + tone(high, 0.12, 0.05))


def example(word, seed, stretch=1.0):
    random = np.random.default_rng(seed)
    pieces = [np.zeros(800), *(sound(name, random, stretch) for name in word), np.zeros(800)]
    edges_s = np.cumsum([len(piece) for piece in pieces]) / 8000
    samples = np.concatenate(pieces)
    samples += random.normal(0, 3e-4, len(samples))
    features = PhonemeStrings().features.extract(joined(samples))
    times = tuple(map(PhoneTime, edges_s, edges_s[1:], word))
    onsets_s = {FEATURES: features.onset_s}
    return Example({FEATURES: features.frames}, word, 0, onsets_s=onsets_s, phone_times=times)


@pytest.fixture(scope="module", params=["phoneme-dp", "phoneme-dp-paper"])
def trained(request):
    recipe = recipes.find(request.param, {})
    recognizer = PhonemeStrings(**{k: v for k, v in recipe.items() if isinstance(v, dict)})
    examples = [example(word, seed) for seed, word in enumerate(TRAINING * 12)]
    return recognizer, fit(recognizer.training_steps(False)[-2:], examples, CONTEXT)


def test_groups_and_segments(trained):
    settings, model = trained
    transcriber = Transcriber(
        model, CONTEXT.vocabulary, settings.features, settings.patterns, settings.segmentation
    )
    analysis = transcriber.analyze(example("suta", 100).streams[FEATURES])
    segments = transcriber.transcribe(analysis)
    assert [transcriber.phoneme_set.names[n] for n in segments.first] == ["s", "u", "sil", "t", "a"]
    middles = (segments.edges[:-1] + segments.edges[1:]) // 2
    assert list(analysis.groups[middles]) == [
        Group.UNVOICED_NONPLOSIVE,
        Group.VOICED,
        Group.SILENCE,
        Group.UNVOICED_NONFRICATIVE,
        Group.VOICED,
    ]
    assert segments.durations_ms == pytest.approx([140, 120, 80, 70, 120], abs=30)
    assert (segments.first != segments.second).all()
    assert ((segments.confidence >= 0.5) & (segments.confidence <= 1)).all()


def test_words_that_training_never_heard_are_recognised(trained):
    recognizer, model = trained
    words = CONTEXT.vocabulary.words
    clips = [example(word, 200).streams for word in words]
    costs = recognizer.matcher(model, CONTEXT).costs(clips, Search())
    assert list(costs.argmin(axis=1)) == list(range(len(words)))


def test_a_clip_of_one_frame_is_scored(trained):
    recognizer, model = trained
    clip = {FEATURES: example("unu", 0).streams[FEATURES][5:6]}
    assert not np.isnan(recognizer.matcher(model, CONTEXT).costs([clip], Search())).any()


def test_learning_moves_the_vowels_towards_the_speaker(trained):
    recognizer, model = trained
    matcher = recognizer.matcher(model, CONTEXT)
    transcriber = matcher._transcriber
    clips = [example(word, seed, 1.12).streams for seed, word in enumerate(TRAINING * 8)]
    speaker = matcher.adapted(clips, Search())._speaker
    common = transcriber.discriminants(transcriber.gaussians.means)
    vowel = transcriber.analyze(example("nusa", 300, 1.12).streams[FEATURES]).vectors[-9:-7]
    parts = recognizer.patterns.parts
    own = parts * transcriber.phoneme_set.number["a"] + parts // 2
    assert (speaker(vowel)[:, own] > common(vowel)[:, own] + 1).all()
    assert matcher._speaker is None


def test_phone_times_that_miss_the_speech_are_explained():
    late = replace(example("unu", 0), phone_times=(PhoneTime(9, 10, "u"),))
    with pytest.raises(InputError, match="corpus_times"):
        fit(PhonemeStrings().training_steps(False)[-2:], [late], CONTEXT)

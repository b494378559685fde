"""The whole recogniser on made-up speech whose phones and their times are known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from support.speech import fit, hiss, joined, tone
from wordbench.pipeline.config import recipes
from wordbench.stages.alignment import ALIGNMENT
from wordbench.stages.errors import InputError
from wordbench.stages.recognizer import Search
from wordbench.stages.recognizers.phoneme_dp.adaptation import Learning
from wordbench.stages.recognizers.phoneme_dp.dictionary import Dictionary
from wordbench.stages.recognizers.phoneme_dp.phoneme_set import Group, PhonemeSet
from wordbench.stages.recognizers.phoneme_dp.recognizer import PhonemeStrings
from wordbench.stages.recognizers.phoneme_dp.rules import Segments
from wordbench.stages.recognizers.phoneme_dp.similarity import from_confusions
from wordbench.stages.recognizers.phoneme_dp.training import heard_as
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
    return Example(
        dict.fromkeys((FEATURES, ALIGNMENT), features.frames),
        word,
        0,
        onsets_s=onsets_s,
        phone_times=times,
    )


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
    analysis = transcriber.analyze([example("suta", 100).streams[FEATURES]])
    segments = transcriber.transcribe(analysis)
    assert [transcriber.phoneme_set.names[n] for n in segments.first] == ["s", "u", "sil", "t", "a"]
    middles = (segments.starts + segments.stops) // 2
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
    vowel = transcriber.analyze([example("nusa", 300, 1.12).streams[FEATURES]]).vectors[-9:-7]
    parts = recognizer.patterns.parts
    own = parts * transcriber.phoneme_set.number["a"] + parts // 2
    assert (speaker(vowel)[:, own] > common(vowel)[:, own] + 1).all()
    assert matcher._speaker is None
    if recognizer.learning.min_samples:
        for few in (clips[:4], clips[::5] + clips[1::5]):  # Four clips, and two words.
            assert (matcher.adapted(few, Search())._speaker(vowel) == common(vowel)).all()


def test_phone_times_that_miss_the_speech_are_explained():
    late = replace(example("unu", 0), phone_times=(PhoneTime(9, 10, "u"),))
    with pytest.raises(InputError, match="corpus_times"):
        fit(PhonemeStrings().training_steps(False)[-2:], [late], CONTEXT)


def test_each_spoken_phoneme_counts_once_whatever_its_edges_overlap():
    truth = np.repeat([3, 1, -1, 2], [4, 6, 2, 3])
    first, edges = np.array([1, 4]), np.array([3, 11, 15])
    segments = Segments(first, first, np.ones(2), edges[:-1], edges[1:], None, np.array([0, 2]))
    spoken, heard = heard_as(truth, np.array([0, 15]), segments)
    assert (spoken.tolist(), heard.tolist()) == ([3, 1, 2], [0, 1, 4])


def test_counting_segments_keeps_neighbours_unlike(trained):
    recognizer, model = trained
    number = recognizer.matcher(model, CONTEXT)._transcriber.phoneme_set.number
    similarity = from_confusions(model["segment_confusions"])
    assert [similarity[number[a], number[b]] for a, b in ("sa", "su", "tu")] == [5, 5, 5]


def test_a_long_voiced_run_is_divided_and_silence_inside_the_endpoints_stays(trained):
    settings, model = trained

    def heard(**changes):
        segmentation = settings.segmentation.model_copy(update=changes)
        own = Transcriber(
            model, CONTEXT.vocabulary, settings.features, settings.patterns, segmentation
        )
        segments = own.transcribe(own.analyze([frames]))
        return " ".join(own.phoneme_set.names[n] for n in segments.first)

    # From the closure of the /t/ on.
    frames = example("suta", 100).streams[FEATURES][29:]
    assert heard(longest_ms=0, edge_silence_ms=0) == "t a"
    assert heard(longest_ms=80, edge_silence_ms=0) == "t a a"
    assert heard(longest_ms=0, edge_silence_ms=20) == "sil t a"


def test_a_weak_fricative_at_either_end_may_be_missing():
    six = Pronunciation(("s", "ɪ", "k", "s"))
    entry = " ".join(map(str, Dictionary(weak_fricative=0.7).elements(six)))
    assert entry == "+s/ɪ(0.7) ɪ +sil/ɪ(0.7) +k/ɪ(0.7) +s/ɪ(0.7)"


def test_vowels_that_a_speaker_has_not_said_follow_those_said():
    phonemes, common = PhonemeSet(["a", "i", "n", "s"]), np.zeros((5, 1))
    sums, counts = np.array([[0.0], [30], [0], [0], [0]]), np.array([0, 10, 0, 0, 0])
    means = Learning(shared_shift=True).means(common, sums, counts, phonemes)
    assert means[:, 0] == pytest.approx([0, 2, 1, 1, 0])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from support.speech import fit, hiss, joined, tone
from wordbench.stages.errors import InputError
from wordbench.stages.recognizer import Search
from wordbench.stages.recognizers.etp.distance import profile_distances
from wordbench.stages.recognizers.etp.energy_kernels import padded_rows, segment_energies
from wordbench.stages.recognizers.etp.front_end import Profiles
from wordbench.stages.recognizers.etp.recognizer import ProfileTemplates
from wordbench.stages.training import FEATURES, Context, Example
from wordbench.stages.vocabulary import Vocabulary

PAPER = Profiles(exponent=1)
AXES = {"matrices": (1, 2), "bands": 1, "frames": 2}


def terms(profile, references):
    """Equation (2), before its sums."""
    profile, references = np.float64(profile), np.float64(references)
    total = profile + references
    return np.divide((profile - references) ** 2, total, out=np.zeros_like(total), where=total > 0)


def trained(profiles_by_word, words=None, **templates):
    context = Context(Vocabulary(tuple(words or profiles_by_word)), 8000, 1)
    examples = [
        Example({FEATURES: np.float32(profile)}, word, 0)
        for word, profiles in profiles_by_word.items()
        for profile in profiles
    ]
    recognizer = ProfileTemplates(templates=templates)
    return recognizer.matcher(fit(recognizer.training_steps(False), examples, context), context)


def costs(matcher, profiles, neighbours=1):
    return matcher.costs([{FEATURES: np.float32(p)} for p in profiles], Search(neighbours))


@pytest.mark.parametrize("segments", [1, 16, 90])
def test_energies_of_packed_clips_match_a_plain_twin(segments):
    samples, offsets = hiss(0.02, 1), np.array([0, 30, 100, 160])
    signals = padded_rows(samples, offsets, np.array([2, 1]), 4, 80)
    assert np.count_nonzero(signals) == 130
    found = segment_energies(signals.reshape(4, 1, 80), np.array([60, 70]), segments)
    for clip, energies in zip((samples[100:], samples[30:100]), found[:, :, 0], strict=True):
        halves = np.add.reduceat(clip**2, np.arange(segments + 1) * len(clip) // (segments + 1))
        assert energies == pytest.approx(halves[:-1] + halves[1:], rel=1e-5)


def test_segments_overlap_by_half():
    signal = np.sqrt(np.arange(10.0))[None, None]
    assert segment_energies(signal, np.array([8]), 3)[0, :, 0] == pytest.approx([6, 14, 22])


@pytest.mark.parametrize(("band", "hz"), list(enumerate([300, 670, 1020, 1500, 2400], 1)))
def test_a_tone_falls_in_its_band(band, hz):
    profile = PAPER.analyze(tone(hz, 0.3))
    assert profile.shape == (16, 6)
    assert profile[:, band].min() > 0.9
    assert np.delete(profile, [0, band], axis=1).max() < 0.05


def test_equation_1_divides_by_the_wide_bands_largest_segment():
    word = np.concatenate([tone(300, 0.17, 0.2), tone(2400, 0.17, 0.4)])
    profile = PAPER.analyze(word)
    assert profile[:, 0].max() == 1
    assert profile[3, 1] == pytest.approx(0.25, abs=0.02)
    assert PAPER.analyze(word / 10) == pytest.approx(profile, abs=1e-4)
    assert Profiles(exponent=0.5).analyze(word) == pytest.approx(np.sqrt(profile), abs=1e-4)


def test_duration_and_surroundings_do_not_change_the_profile():
    def said(length_s, pause_s):
        word = np.concatenate([tone(300, length_s), tone(1500, length_s)])
        return PAPER.extract(joined(hiss(pause_s, 1e-3), word, hiss(0.3, 1e-3))).frames

    assert said(0.5, 0.1)[2:-2] == pytest.approx(said(0.8, 0.7)[2:-2], abs=0.06)
    assert len(PAPER.extract(joined(hiss(1, 0.1))).frames) == 0


def test_more_segments_than_samples():
    assert np.isfinite(Profiles(segments=256).analyze(tone(500, 0.03))).all()


@pytest.mark.parametrize("edges", [[500], [500, 150], [0, 500], [150, 5000]])
def test_impossible_bands_are_refused(edges):
    with pytest.raises(ValidationError, match="rising frequencies"):
        Profiles(band_edges_hz=edges)


def test_equation_2_on_paper():
    query, reference = np.float32([[1, 0.5, 0]]), np.float32([[0.5], [0], [0]])
    assert profile_distances(query, reference)[0, 0] == pytest.approx(0.25 / 1.5 + 0.5)


@given(st.integers(0, 999), st.sampled_from(list(AXES)), st.integers(1, 4))
def test_costs_match_a_plain_twin(seed, unit, neighbours):
    random = np.random.default_rng(seed)

    def profiles(count):
        return np.float32(np.maximum(random.normal(0.3, 0.3, (count, 5, 3)), 0))

    words = {word: profiles(random.integers(1, 20)) for word in "abc"}
    queries = profiles(3)
    found = costs(trained(words, unit=unit, count=0), queries, neighbours)
    for query, row in zip(queries, found, strict=True):
        for references, own in zip(words.values(), row, strict=True):
            parts = terms(query, references).sum(axis=AXES[unit]).reshape(len(references), -1)
            expected = np.sort(parts, axis=0).sum(axis=1)[: len(own)]
            assert own[: len(expected)] == pytest.approx(expected, rel=1e-4)
            assert np.isinf(own[len(expected) :]).all()


@pytest.mark.parametrize("unit", list(AXES))
def test_only_m2_mixes_bands_and_only_m3_mixes_frames(unit):
    one, two = np.full((2, 2), 0.1), np.full((2, 2), 0.9)
    by_band, by_frame = [[0.1, 0.9], [0.1, 0.9]], [[0.1, 0.1], [0.9, 0.9]]
    found = costs(trained({"a": [one, two]}, unit=unit), [by_band, by_frame])[:, 0, 0]
    assert list(found < 1e-6) == [unit == "bands", unit == "frames"]


def test_a_threshold_gives_each_band_from_2_to_8_templates():
    profiles = np.ones((30, 4, 2))
    profiles[:, :, 0] += np.linspace(0, 1e-3, 30)[:, None]
    profiles[:, :, 1] = np.linspace(0, 3, 30)[:, None] ** 2
    settings = {"unit": "bands", "count": 8, "split": "largest"}
    assert trained({"a": profiles}, **settings).model_measures()["templates a word"] == (16, 2)
    matcher = trained({"a": profiles}, threshold=0.01, **settings)
    assert matcher.model_measures()["templates a word"] == (2 + 8, 2)
    assert np.isfinite(costs(matcher, profiles[:1], 8)).all()


def test_a_word_without_clips_is_not_ranked():
    profile = np.ones((16, 6))
    assert list(costs(trained({"b": [profile]}, "ab"), [profile])[0, :, 0]) == [np.inf, 0]
    with pytest.raises(InputError, match="No training clip"):
        trained({"c": [profile]}, "ab")

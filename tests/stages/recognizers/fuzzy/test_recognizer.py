from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.speech import hiss, joined, tone
from wordbench.stages.arrays import Audio
from wordbench.stages.recognizers.fuzzy.automata import INPUTS, Automata, Transition
from wordbench.stages.recognizers.fuzzy.automaton_kernels import accept
from wordbench.stages.recognizers.fuzzy.correctness import correctness
from wordbench.stages.recognizers.fuzzy.describer import Describer, Description
from wordbench.stages.recognizers.fuzzy.front_end import AO, DAO, DHL, Amplitudes, parameters
from wordbench.stages.recognizers.fuzzy.memberships import (
    EDGES,
    TERMS,
    first_edges,
    fit_edges,
    memberships,
    possibilities,
)
from wordbench.stages.recognizers.fuzzy.recognizer import FuzzySegments
from wordbench.stages.recognizers.fuzzy.references import LABELS, describe_phones
from wordbench.stages.recognizers.fuzzy.slot_kernels import assign, reference_costs
from wordbench.stages.recognizers.fuzzy.word_matching import DescriptionMatching
from wordbench.stages.vocabulary import PhoneTime

seeds = st.integers(0, 2**32 - 1)


def test_the_seven_parameters_of_equation_4():
    tracks = np.array([[-50, -52, -60], [0, -2, -40], [-10, -30, -12]])
    assert parameters(tracks)[2].tolist() == [40, 22, 48, 10, 28, -2, 18]


@pytest.mark.parametrize(("rate_hz", "high_hz"), [(16000, 6000), (8000, 3000)])
def test_the_tracks_follow_their_bands_at_any_gain(rate_hz, high_hz):
    quiet = hiss(0.1, 1e-4, rate_hz=rate_hz)
    tones = (tone(hz, 0.2, rate_hz=rate_hz) for hz in (300, high_hz))
    audio = joined(quiet, *tones, quiet, rate_hz=rate_hz)
    frames = Amplitudes().extract(audio).frames
    assert frames[12, DHL] < -30 and frames[32, DHL] > 30
    assert frames[[12, 32], DAO] == pytest.approx(0, abs=0.5)
    softer = Amplitudes().extract(Audio(audio.samples / 8, rate_hz)).frames
    assert softer == pytest.approx(frames, abs=0.01)


def test_narrow_audio_is_named_with_the_band_that_it_gets():
    assert not FuzzySegments().warnings(16000)
    assert not FuzzySegments().warnings(44100)
    (warning,) = FuzzySegments().warnings(8000)
    assert "16 kHz" in warning and "2,250 to 4,000 Hz" in warning


@given(seeds)
def test_definitions_2_to_7(seed):
    degrees = np.random.default_rng(seed).random(len(EDGES))
    of = dict(zip(EDGES, degrees, strict=True))
    m_dao, m_dlp = (
        min(of[f"medium {p}, rising"], of[f"medium {p}, falling"]) for p in ("DAO", "DLP")
    )
    r = max(0, of["low DAO"] + max(of["low DLP"], of["low DHL"]) - 1)
    s = min(of["high DHL"], of["high DHA"])
    u = min(of["low AO"], of["low LP"], of["low HP"])
    o = min(1 - s, 1 - u, max(0, m_dao + m_dlp - 1))
    v = min(m_dlp, of["high HP"], 1 - o)
    assert possibilities(degrees[:, None])[:, 0] == pytest.approx(
        [r, o, u, s, v, 1 - max(r, s, u, o, v)]
    )


def test_fitting_moves_the_memberships_to_the_training_frames():
    random = np.random.default_rng(0)
    terms = np.repeat(np.arange(5), 60)
    centres = np.array(
        [[-2, -3, -45], [-10, -10, -60], [-33, -36, -60], [-15, -40, -30], [-3, -12, -25]]
    )
    frames = parameters(
        np.vstack([centres[terms] + random.normal(0, 1, (300, 3)), [-55, -55, -65]])
    )
    frames = frames[:-1]

    def named(edges):
        return (possibilities(memberships(frames, edges)).argmax(axis=0) == terms).mean()

    assert named(first_edges()) < 0.7
    assert named(fit_edges(frames, terms, 0.5)) > 0.9


def test_a_length_has_a_trapezoid_or_an_open_end():
    lengths = np.array([10, 20, 30, 50, 70, 90])
    closed = Transition(states=(0, 1), on={"r": 1}, ms=(10, 30, 50, 90))
    assert closed.length_degrees(lengths).tolist() == [0, 0.5, 1, 1, 0.5, 0]
    step = Transition(states=(0, 1), on={"r": 1}, ms=(30, 30))
    assert step.length_degrees(lengths).tolist() == [0, 0, 1, 1, 1, 1]


@given(seeds)
def test_an_automaton_is_max_min_over_its_routes(seed):
    random = np.random.default_rng(seed)
    paths = np.array([(0, 0, 1), (1, 0, 2), (2, 1, 2), (3, 1, 3), (4, 2, 3)])
    degrees, lengths = random.random((5, 9)), random.random((5, 5))

    def plain(state, start, stop):
        routes = [
            min(
                degrees[row, start:end].mean(),
                lengths[row, min(end - start, 4)],
                plain(to, end, stop),
            )
            for row, source, to in paths
            for end in range(start + 1, stop + 1)
            if source == state
        ]
        return max(routes, default=float(state == 3 and start == stop))

    totals = np.pad(degrees.cumsum(axis=1), ((0, 0), (1, 0)))
    found = accept(totals, lengths, paths, 2, 7, np.empty((4, 8)))
    assert found == pytest.approx([plain(0, 2, stop) for stop in range(2, 10)])


def described(frames, **settings):
    """``frames`` is runs such as "r8 u5 s+rise1": the inputs that hold, and a count."""
    columns = []
    for run in frames.split():
        held = run.rstrip("0123456789")
        columns += [[float(name in held.split("+")) for name in INPUTS]] * int(run[len(held) :])
    return Describer(Automata(**settings), first_edges()).describe(np.array(columns).T)


def best_labels(description):
    return " ".join(LABELS[label] for label in description.possibilities.argmax(axis=1))


@pytest.mark.parametrize(
    ("frames", "labels"),
    [
        ("u5 r8 u5", "RS"),
        ("r25", "RC"),
        ("s10 r8 s90", "SS RS SS"),
        ("r8 v6 r8", "RS VF RS"),
        ("r8 o6 r8", "RS OC RS"),
        ("r8 r+dip2 r8", "RS AR RS"),
        ("r8 u6 n+rise1 n3 r8", "RS UC PL RS"),
        ("r8 u6 s+rise1 s9 r8", "RS UC PS RS"),
        ("n+rise1 n3 r8", "PL RS"),
        ("r8 n+rise1 n9 r8", "RS OC RS"),
        ("r1", "NN"),
        ("u9", "UC"),
        # The word of figure 4, "drukarka".
        (
            "o6 r2 r+dip2 r8 u6 n+rise1 n2 r9 r+dip2 r1 u6 n+rise1 n2 r9",
            "OC AR RS UC PL RS AR UC PL RS",
        ),
    ],
)
def test_the_network_finds_each_class_in_its_context(frames, labels):
    assert best_labels(described(frames)) == labels


def test_a_position_has_up_to_three_labels():
    description = described("r8 u6 s+n+o+v+rise1 s+n+o+v7 r13")
    assert (description.possibilities > 0).sum(axis=1).tolist() == [2, 1, 3, 2]
    assert description.possibilities[-1, :2] == pytest.approx([0.6, 0.7])


def test_an_automaton_applies_only_where_it_says():
    breath = {
        "label": "SS",
        "where": ["after"],
        "paths": [{"states": [0, 1], "on": {"n": 1}, "ms": [0, 10]}],
    }
    assert best_labels(described("n9 r8 n9 r8 n9", network={"breath": breath})) == "OC RS OC RS SS"
    assert best_labels(described("r8 dip2 r8", network={"apical-r": {"where": []}})) == "RS RS"


@pytest.mark.parametrize(
    ("phones", "labels"),
    [
        ("d r u k a r k a", "OC AR RS UC PL RS AR UC PL RS"),
        ("tʃ t ɛ r ɨ", "PS UC PL RS AR RS"),
        ("z n a k", "VF RC UC PL"),
        ("sil f s aɪ sil", "SS RC"),
    ],
)
def test_reference_descriptions_follow_figure_2(phones, labels):
    assert " ".join(LABELS[r.label] for r in describe_phones(phones.split())) == labels


def positions(*rows):
    table = np.array([[labels.get(name, 0.0) for name in LABELS] for _, _, labels in rows])
    return Description(np.array([row[:2] for row in rows]), table)


def test_the_two_coefficients_count_omissions_insertions_and_substitutions():
    times = [PhoneTime(at / 10, (at + 1) / 10, name) for at, name in enumerate("sazabas")]
    description = positions(
        (0, 10, {"SS": 1}),
        (10, 20, {"RS": 1}),
        (20, 30, {"SS": 0.6, "VF": 0.4}),
        (30, 60, {"RC": 1}),
        (90, 99, {"SS": 1}),
    )
    measures = correctness([(description, 0.0, times)])
    assert measures["resonants recognition, first label %"] == (2, 3)
    assert measures["resonants description, first label %"] == (2, 2)
    assert measures["RS recognition, first label %"] == (1, 3)
    assert measures["SS recognition, first label %"] == (1, 2)
    assert measures["SS description, first label %"] == (1, 3)
    assert measures["SS description, all labels %"] == (1, 2)
    assert measures["VF recognition, first label %"] == (0, 1)
    assert measures["VF recognition, all labels %"] == (1, 1)


def test_the_deterministic_form_reads_only_the_first_label():
    description, frames = positions((0, 4, {"SS": 0.6, "VF": 0.2})), np.zeros((4, 7), np.float32)
    for form, expected in (("deterministic", [1, 0]), ("fuzzy", [0.75, 0.25])):
        row = DescriptionMatching(form=form).observations(description, frames)[0]
        assert row[2:][[LABELS.index("SS"), LABELS.index("VF")]] == pytest.approx(expected)


@given(seeds)
def test_matching_finds_the_cheapest_alignment(seed):
    random = np.random.default_rng(seed)
    count, offsets = random.integers(1, 6), np.array([0, 3, 10])
    takes, passes = random.normal(1, 1, (10, count)), random.random(10)

    @cache
    def plain(slot, t, first, stop):
        if slot == stop:
            return 0 if t == count else np.inf
        after = slot + (slot - first) % 2
        taking = takes[slot, t] + plain(after, t + 1, first, stop) if t < count else np.inf
        return min(taking, passes[slot] + plain(slot + 1, t, first, stop))

    costs = reference_costs(takes, passes, np.arange(10), offsets)
    assert costs == pytest.approx([plain(0, 0, 0, 3), plain(3, 0, 3, 10)])
    taken, visits = assign(takes, passes, offsets, np.array([0, count]))
    passed = [s for s in np.flatnonzero(visits) if s not in taken or s in (0, 2, 3, 5, 7, 9)]
    assert takes[taken, range(count)].sum() + passes[passed].sum() == pytest.approx(costs.min())


def test_dips_and_rises_come_from_the_overall_amplitude():
    frames = np.zeros((14, 7), np.float32)
    frames[:, AO] = [0, 0, 0, 30, 30, 30, 30, 25, 30, 30, 30, 20, 10, 0]
    inputs = Describer(Automata(), first_edges()).inputs(frames)
    assert len(inputs) == len(TERMS) + 2
    assert np.flatnonzero(inputs[INPUTS.index("dip")] > 0.5).tolist() == [7]
    assert np.flatnonzero(inputs[INPUTS.index("rise")] > 0.5).tolist() == [3, 4]


def test_a_file_changes_one_setting_of_a_built_in_automaton(tmp_path):
    (tmp_path / "mine.toml").write_text("[apical-r]\nwhere = []")
    settings = FuzzySegments(automata={"file": str(tmp_path / "mine.toml")})
    changed, built_in = dict(settings.automata.network), dict(Automata().network)
    assert changed == built_in | {"apical-r": built_in["apical-r"].model_copy(update={"where": ()})}

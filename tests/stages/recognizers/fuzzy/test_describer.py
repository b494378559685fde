import numpy as np
import pytest

from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.fuzzy.automata import INPUTS, Automata
from wordbench.stages.recognizers.fuzzy.automaton_kernels import accept
from wordbench.stages.recognizers.fuzzy.describer import ANCHOR, Describer
from wordbench.stages.recognizers.fuzzy.front_end import AO
from wordbench.stages.recognizers.fuzzy.memberships import (
    TERMS,
    first_edges,
)
from wordbench.stages.recognizers.fuzzy.references import LABELS


def described(frames, **settings):
    """``frames`` is runs such as "r8 u5 s+rise1": the inputs that hold, and a count."""
    columns = []
    for run in frames.split():
        held = run.rstrip("0123456789")
        columns += [[float(name in held.split("+")) for name in INPUTS]] * int(run[len(held) :])
    return Describer(Automata(**settings), first_edges()).describe(
        np.array(columns).T, np.array([0, len(columns)])
    )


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


def test_dips_and_rises_come_from_the_overall_amplitude():
    frames = np.zeros((14, 7), np.float32)
    frames[:, AO] = [0, 0, 0, 30, 30, 30, 30, 25, 30, 30, 30, 20, 10, 0]
    inputs = Describer(Automata(), first_edges()).inputs(Packed.of([frames]))
    assert len(inputs) == len(TERMS) + 2
    assert np.flatnonzero(inputs[INPUTS.index("dip")] > 0.5).tolist() == [7]
    assert np.flatnonzero(inputs[INPUTS.index("rise")] > 0.5).tolist() == [3, 4]


def test_totals_and_anchors_match_a_plain_twin():
    random, describer = np.random.default_rng(0), Describer(Automata(), first_edges())
    inputs = random.random((len(INPUTS), 12)).repeat(random.integers(1, 9, 12), 1)
    inputs[0] = np.sqrt(inputs[0]) ** 0.2
    offsets = np.array([0, 17, 18, inputs.shape[1]])
    totals = describer.totals(inputs, offsets)
    anchors, regions = describer.first_stage(inputs, offsets, totals)
    lengths, paths, firsts, labels, applies, _ = describer._network
    assert len(anchors.homes) > 1
    for home, start, stop, degrees in zip(*anchors, strict=True):
        first, last = offsets[regions.clips[home] :][:2]
        by_frame = np.minimum(describer._limits[:, :, None], inputs[:, first:last]).max(axis=1)
        own, plain = np.pad(by_frame.cumsum(axis=1), ((0, 0), (1, 0))), np.zeros(len(LABELS))
        assert (totals[:, first + regions.clips[home] :][:, : own.shape[1]] == own).all()
        for at in np.flatnonzero(applies[:, ANCHOR]):
            route, room = paths[firsts[at] : firsts[at + 1]], np.empty((32, stop - start + 1))
            degree = accept(own, lengths, route, start - first, stop - start, room)[-1]
            plain[labels[at]] = max(plain[labels[at]], degree)
        assert degrees == pytest.approx(plain)

import itertools
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support.speech import fit
from wordbench.stages.alignment import ALIGNMENT, Aligner, PhoneTimes
from wordbench.stages.alignment.phone_graph import START, build_phone_graph, phone_graphs
from wordbench.stages.alignment.viterbi import SKIP_COST, best_paths
from wordbench.stages.columns import Columns
from wordbench.stages.training import Context, Example
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

NUMBERS = {"sil": 0, "a": 1, "i": 2, "s": 3}
WORDS = {"sa": [("s", "a")], "is": [("i", "s"), ("a", "i", "s")]}
LEXICON = {word: tuple(map(Pronunciation, variants)) for word, variants in WORDS.items()}
LEXICON["sa is"] = (Pronunciation(("s", "a", "i", "s"), word_starts=(2,)),)
CONTEXT = Context(Vocabulary(("is", "sa"), LEXICON), 16000, 1)
PHRASES = Vocabulary((), LEXICON | {"is sa": LEXICON["sa is"]})
SOUNDS = {"sil": (-9, 0, 0), "a": (3, 4, 0), "i": (2, 0, 4), "s": (0, -4, -4)}


def example(label, lengths, random):
    frames = np.concatenate([np.tile(SOUNDS[name], (count, 1)) for name, count in lengths])
    frames = (frames + random.normal(0, 0.5, frames.shape)).astype(np.float32)
    return Example({ALIGNMENT: frames}, label, 0, onsets_s={ALIGNMENT: 1.0})


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(0)
    examples = [
        example(word, [(n, random.integers(4, 14)) for n in ("sil", *variants[0], "sil")], random)
        for word, variants in list(WORDS.items()) * 4
    ]
    return fit(Aligner().steps(), examples, CONTEXT)


@pytest.mark.parametrize(
    "lengths",
    [
        [("sil", 5), ("s", 4), ("a", 15), ("i", 6), ("s", 9)],
        [("s", 12), ("a", 5), ("sil", 20), ("a", 6), ("i", 6), ("s", 4), ("sil", 7)],
    ],
)
def test_a_flat_start_finds_boundaries_pauses_and_alternates(model, lengths):
    clip = example("sa is", lengths, np.random.default_rng(1))
    times = Aligner().phone_times(model, clip, CONTEXT)
    assert [(t.phone, round(100 * (t.end_s - t.start_s))) for t in times] == lengths
    assert times[0].start_s == pytest.approx(1.005)


def test_a_clip_too_short_for_any_path_still_gets_its_phones(model):
    clip = example("sa is", [("a", 2)], np.random.default_rng(1))
    names = [time.phone for time in Aligner().phone_times(model, clip, CONTEXT)]
    assert [name for name in names if name != "sil"] == ["s", "a", "i", "s"]


def test_the_corpus_times_win_unless_turned_off(model):
    own = (PhoneTime(1.0, 1.1, "i"), PhoneTime(1.1, 1.2, "s"))
    streams = example("sa", [("s", 10), ("a", 10)], np.random.default_rng(1)).streams
    clip = Example(streams, "sa", 0, phone_times=own)
    assert Aligner().phone_times(model, clip, CONTEXT) == own
    assert Aligner(corpus_times=False).phone_times(model, clip, CONTEXT)[0].phone == "s"


def test_frames_lie_in_the_phones_of_their_own_clip():
    own = (PhoneTime(1.0, 1.1, "i"), PhoneTime(1.1, 1.2, "s"))
    at, _ = PhoneTimes.of([own, (), own]).at_frames(
        np.array([0.96, 1, 0.9]), 0.06, np.array([6, 2, 3])
    )
    assert at.tolist() == [-1, 0, 0, 1, 1, -1, -1, -1, -1, -1, 2]


@pytest.mark.parametrize("trained", [False, True])
def test_a_batch_gives_each_clip_its_own_times_and_sums(model, trained):
    random, model = np.random.default_rng(2), model if trained else {}
    spoken = example("sa", [("sil", 4), ("s", 9), ("a", 7)], random)
    labelled = replace(spoken, phone_times=(PhoneTime(1.02, 1.1, "k"), PhoneTime(1.1, 1.5, "a")))
    too_short, longer = (
        example("sa is", [("a", 2)], random),
        example("is", [("i", 8), ("s", 8)], random),
    )
    clips = [too_short, spoken, labelled, replace(spoken, word="unknown"), longer, too_short]
    times = Aligner().batch_times(model, Columns.of(clips, [ALIGNMENT]), CONTEXT)
    alone = [Aligner().phone_times(model, clip, CONTEXT) for clip in clips]
    assert [times[at] for at in range(len(clips))] == alone and alone[3] == ()
    step, clips = Aligner().steps()[0], clips[:3] + clips[4:]
    for name, sums in step.collect(model, clips, CONTEXT).sums.items():
        assert sums == pytest.approx(
            sum(step.collect(model, [c], CONTEXT).sums[name] for c in clips)
        )


def test_a_flat_start_shares_the_loud_frames_evenly():
    clip = example("sa", [("sil", 3), ("a", 12), ("sil", 6)], np.random.default_rng(1))
    times = Aligner().phone_times({}, clip, CONTEXT)
    found = [(t.phone, round(100 * (t.end_s - t.start_s))) for t in times]
    assert found == [("sil", 3), ("s", 6), ("a", 6), ("sil", 6)]
    counts = Aligner().steps()[0].collect({}, [clip], CONTEXT).sums["counts"]
    assert counts.reshape(4, 3).tolist() == [[3] * 3, [2] * 3, [0] * 3, [2] * 3]


@pytest.mark.parametrize("seed", range(10))
def test_viterbi_equals_a_plain_search(seed):
    random = np.random.default_rng(seed)
    network = build_phone_graph([LEXICON["is"], LEXICON["sa"]], NUMBERS)
    frames, means = (random.normal(0, 4, (n, 2)).astype(np.float32) for n in (16, 12))
    precisions, constants = random.uniform(0.5, 2, (12, 2)).astype(np.float32), random.random(12)
    costs = 0.5 * (np.square(frames[:, None] - means) * precisions).sum(axis=2) + constants
    nodes = range(len(network.names))
    paths = {(START, 2): (0.0, [])}
    for row in costs:
        grown = {}
        for (node, state), (cost, path) in paths.items():
            moves = [(node, state + k, SKIP_COST * (k == 2)) for k in range(3 - state) if node >= 0]
            follow = [n for n in nodes if state == 2 and node in network.sources[n]]
            for n, s, extra in itertools.chain(
                moves, ((n, 0, network.entry_costs[n]) for n in follow)
            ):
                found = (cost + extra + row[3 * network.phones[n] + s], [*path, 3 * n + s])
                grown[n, s] = min(grown.get((n, s), found), found)
        paths = grown
    _, expected = min(paths[node, 2] for node in network.sources[-1] if node >= 0)
    graphs = tuple(phone_graphs(["sa", "is sa"], PHRASES))
    gaussians, offsets = (means, precisions, constants), np.array([0, 1, 17])
    found, states = best_paths(
        np.vstack([frames[:1], frames]), offsets, np.arange(2), gaussians, graphs
    )
    assert (3 * found + states % 3)[1:].tolist() == expected and states[0] == -1
    assert (states[1:] // 3 == network.phones[found[1:]]).all()


def test_boundaries_on_real_speech(shared, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3])
    benchmark = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "alignment.py"))
    errors, compared = benchmark["boundary_errors_ms"](shared / "corpora", sentences=20)
    assert compared > 0.8
    assert np.mean(np.abs(errors - benchmark["LABEL_LEAD_MS"]) <= 30) > 0.85

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

from support.speech import fit
from wordbench.stages.alignment import ALIGNMENT, Aligner, frame_phones
from wordbench.stages.alignment.phone_graph import START, build_phone_graph
from wordbench.stages.alignment.viterbi import SKIP_COST, best_path
from wordbench.stages.recognizers.syllable.landmarks import change_tracks, discriminative_frame
from wordbench.stages.training import Context, Example
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

NUMBERS = {"sil": 0, "a": 1, "i": 2, "s": 3}
WORDS = {"sa": [("s", "a")], "is": [("i", "s"), ("a", "i", "s")]}
LEXICON = {word: tuple(map(Pronunciation, variants)) for word, variants in WORDS.items()}
LEXICON["sa is"] = (Pronunciation(("s", "a", "i", "s"), word_starts=(2,)),)
CONTEXT = Context(Vocabulary(("is", "sa"), LEXICON), 16000, 1)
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
    assert frame_phones(own, 0.96, 0.06, 6).tolist() == [-1, 0, 0, 1, 1, -1]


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
    parts = (network.phones, network.entry_costs, network.sources)
    assert best_path(frames, means, precisions, constants, *parts).tolist() == expected


def test_discriminative_frames():
    loudness = np.array([0, 0, 0, 0, 0, 5, 9, 9, 9, 9, 9, 9, 9, 9], np.float32)
    colour = np.array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 4, 4, 4], np.float32)
    tracks = change_tracks(np.column_stack([loudness, colour]), loudness)
    rules = ("burst", "voicing-end", "release", "end", "begin")
    assert [discriminative_frame(rule, 1, 9, tracks) for rule in rules] == [5, 5, 10, 8, 1]


def test_boundaries_on_real_speech(shared, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3])
    benchmark = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "alignment.py"))
    errors, compared = benchmark["boundary_errors_ms"](shared / "corpora", sentences=20)
    assert compared > 0.8
    assert np.mean(np.abs(errors - benchmark["LABEL_LEAD_MS"]) <= 30) > 0.85

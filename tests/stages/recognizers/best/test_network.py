import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.arrays import offsets_of
from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.best.augmentation import DB, Labelled, Perturbation, warp_matrix
from wordbench.stages.recognizers.best.fitting import network_input
from wordbench.stages.recognizers.best.input_kernels import add_echo, centred, distorted
from wordbench.stages.recognizers.best.optimizer import Optimizer, orthogonalized
from wordbench.stages.recognizers.best.self_training import most_confident, word_posteriors
from wordbench.stages.recognizers.best.tdnn import Pass, initial_weights
from wordbench.stages.recognizers.best.viterbi import SKIP_COST, best_classes, word_scores


def small_network(seed, lengths=(9, 1, 14, 3)):
    random = np.random.default_rng(seed)
    weights = {
        name: array + random.normal(0, 0.2, array.shape)
        for name, array in initial_weights(3, 5, 3, 4, random).items()
    }
    return weights, Packed(random.normal(size=(sum(lengths), 3)), offsets_of(lengths)), random


def slow_log_posteriors(weights, clip):
    def active(row):
        return np.maximum(row / np.sqrt(np.mean(row**2) + 1e-6), 0)

    edged = np.pad(clip, ((2, 2), (0, 0)), mode="edge")
    rows = [edged[t : t + 5].ravel() @ weights["input"] for t in range(0, len(clip), 2)]
    rows = [row + weights["biases"][0] for row in rows]
    for layer, gap in enumerate((1, 2, 4)):
        wide = [np.zeros(5)] * gap + [active(row) for row in rows] + [np.zeros(5)] * gap
        rows = [
            row
            + np.concatenate(wide[t : t + 2 * gap + 1 : gap]) @ weights["hidden"][layer]
            + weights["biases"][layer + 1]
            for t, row in enumerate(rows)
        ]
    logits = np.array([active(row) @ weights["output"] + weights["output_bias"] for row in rows])
    return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


@given(st.integers(0, 999), st.lists(st.integers(1, 20), min_size=1, max_size=4))
def test_clips_in_one_pass_agree_with_the_slow_twin_on_each(seed, lengths):
    weights, clips, _ = small_network(seed, lengths)
    run = Pass(weights, clips)
    for clip, found in zip(clips, Packed(run.log_posteriors, run.offsets), strict=True):
        np.testing.assert_allclose(found, slow_log_posteriors(weights, clip), atol=1e-9)


@pytest.mark.parametrize("name", ["input", "hidden", "output", "biases", "output_bias"])
def test_gradients_agree_with_finite_differences(name):
    weights, clips, random = small_network(0)
    run = Pass(weights, clips)
    targets = np.eye(4)[random.integers(4, size=len(run.log_posteriors))]
    way = random.normal(size=weights[name].shape)

    def loss(step):
        moved = weights | {name: weights[name] + step * way}
        return -(Pass(moved, clips).log_posteriors * targets).sum()

    gradient = run.gradients(np.exp(run.log_posteriors) - targets)[name]
    assert (gradient * way).sum() == pytest.approx((loss(1e-6) - loss(-1e-6)) / 2e-6, rel=1e-5)


def test_each_part_of_a_pass_has_the_bits_that_it_has_alone():
    random = np.random.default_rng(0)
    weights = initial_weights(32, 96, 4, 81, random)
    parts = [Packed.of(list(random.normal(size=(3, 13, 32)))) for _ in range(7)]
    together = Pass(weights, network_input(Packed.joined(parts), 1.0, 14, 7), 7).log_posteriors
    alone = [Pass(weights, network_input(part, 1.0, 14)).log_posteriors for part in parts]
    np.testing.assert_array_equal(together, np.concatenate(alone))


def test_the_optimizer_gives_the_bits_of_plain_numpy():
    random = np.random.default_rng(0)
    weights = initial_weights(4, 8, 2, 5, random)
    plain = {name: array.copy() for name, array in weights.items()}
    momenta, variances = ({name: 0 * array for name, array in plain.items()} for _ in range(2))
    optimizer = Optimizer(weights)
    for step, rate in enumerate((0.01, 0.03, 0.02), 1):
        gradients = {n: random.standard_normal(a.shape, np.float32) for n, a in plain.items()}
        optimizer.step(gradients, rate)
        for name, gradient in gradients.items():
            momentum, variance = momenta[name], variances[name]
            momentum += (1 - 0.9) * (gradient - momentum)
            variance += (1 - 0.99) * (gradient * gradient - variance)
            change = (1 - 0.99**step) ** 0.5 / (1 - 0.9**step) * momentum / (variance**0.5 + 1e-8)
            if name in ("input", "hidden"):
                change = momentum / np.sqrt(np.square(momentum).sum(axis=(-2, -1), keepdims=True))
                for _ in range(4):
                    gram, eye = change.swapaxes(-2, -1) @ change, np.eye(8, dtype=np.float32)
                    change = change @ (3.4445 * eye - 4.7750 * gram + 2.0315 * (gram @ gram))
                change *= 0.2 * max(change.shape[-2:]) ** 0.5
            plain[name] = plain[name] * (1 - rate * 0.1) - rate * change
    np.testing.assert_equal(weights, plain)


def test_orthogonalizing_evens_out_singular_values():
    matrix = np.random.default_rng(0).normal(size=(30, 6)) * [10, 5, 3, 1, 0.5, 0.3]
    values = np.linalg.svd(orthogonalized(matrix), compute_uv=False)
    assert 0.6 < values.min() <= values.max() < 1.25


@given(st.integers(1, 6), st.integers(1, 4), st.integers(0, 999))
def test_viterbi_agrees_with_trying_every_path(frames, states, seed):
    scores = np.random.default_rng(seed).normal(size=(frames, 1 + 2 * states)).astype(np.float32)
    for word in range(2):
        best, classes = -np.inf, None
        for moves in itertools.product(range(3), repeat=frames):
            positions = np.cumsum(moves)
            if positions[-1] in (states, states + 1):
                path = [word * states + p if 0 < p <= states else 0 for p in positions]
                total = scores[range(frames), path].sum() - SKIP_COST * moves.count(2)
                if total > best:
                    best, classes = total, path
        assert word_scores(scores, states)[word] == pytest.approx(best, abs=1e-4)
        assert classes is None or best_classes(scores, word, states).tolist() == classes


@given(st.integers(0, 999))
def test_perturbed_frames_keep_their_classes(seed):
    classes = np.repeat([0, 1, 2, 3, 0], 8)
    frames = np.repeat(classes[:, None], 6, axis=1).astype(np.float32)
    timing_only = Perturbation(channel_db=0, sway_db=0, noise=0, echo=0, crop=0)
    varied, kept = timing_only(
        Labelled.of([(frames, classes)]), np.zeros(2, int), np.random.default_rng(seed)
    )
    np.testing.assert_allclose(varied.frames + 3, np.repeat(kept[:, None], 6, axis=1), atol=1e-5)
    assert [value for value, _ in itertools.groupby(kept) if value] == [1, 2, 3] * 2


@given(st.integers(0, 999), st.floats(0, 1), st.floats(0, 0.4))
def test_retiming_stays_inside_each_clip(seed, speed, crop):
    random = np.random.default_rng(seed)
    lengths = random.integers(1, 30, 5)
    clips = [(np.zeros((n, 4)), np.full(n, number)) for number, n in enumerate(lengths)]
    chosen = random.integers(0, 5, 7)
    varied, kept = Perturbation(speed=speed, crop=crop)(Labelled.of(clips), chosen, random)
    assert kept.tolist() == np.repeat(chosen, varied.lengths).tolist()
    assert (varied.lengths <= np.maximum(lengths[chosen] * np.exp(speed), 2)).all()


def test_noise_reaches_its_share_of_the_clips_at_its_level():
    clip = np.vstack([np.zeros((1, 8)), np.full((40, 8), -30)]), np.ones(41, int)
    only_noise = Perturbation(**dict.fromkeys(Perturbation.model_fields, 0) | {"noise": 0.5})
    varied, _ = only_noise(Labelled.of([clip]), np.zeros(200, int), np.random.default_rng(0))
    levels_db = np.array([own[1:].max() / DB for own in varied])
    noisy = levels_db[levels_db > -100]
    assert 80 < len(noisy) < 120
    assert (noisy.min(), noisy.max()) == pytest.approx((-47.7, -5.7), abs=2)


@given(st.integers(0, 999))
def test_masks_agree_with_the_slow_twin(seed):
    clips = Packed.of([np.ones((length, 12)) for length in (1, 30, 9)])
    Perturbation(mask=0.5).mask_clips(clips, np.random.default_rng(seed))
    random = np.random.default_rng(seed)
    for found in clips:
        expected = np.ones(found.shape)
        for view in (expected, expected.T):
            count = int(random.random() * 0.5 * len(view) + 0.5)
            view[int(random.random() * (len(view) - count + 1)) :][:count] = 0
        np.testing.assert_array_equal(found, expected)


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 6))
def test_distortion_agrees_with_interpolating_row_by_row(seed, count, bands):
    random = np.random.default_rng(seed)
    frames, rows = random.normal(size=(5, bands)).astype(np.float32), random.integers(5, size=count)
    sources, gains = random.uniform(-1, bands, (2, 3, bands))
    times = np.linspace(0, 2, count)
    for found, row, time in zip(distorted(frames, rows, sources, gains), rows, times, strict=True):
        source, gain = ([np.interp(time, range(3), c) for c in own.T] for own in (sources, gains))
        expected = np.interp(source, range(bands), frames[row]) + gain
        np.testing.assert_allclose(found, expected, atol=1e-5)


@given(st.integers(0, 999), st.integers(1, 9))
def test_an_echo_agrees_with_the_sum_over_earlier_frames(seed, count):
    powers = np.random.default_rng(seed).random((count, 3), np.float32)
    delays = np.subtract.outer(range(count), range(count))
    expected = powers + 0.7 * 0.2 * (np.exp(-0.2 * delays) * (delays > 0)) @ powers
    add_echo(powers, 0.7, 0.2)
    np.testing.assert_allclose(powers, expected, rtol=1e-5)


@given(st.integers(0, 999), st.integers(1, 9), st.floats(0, 1))
def test_centring_agrees_with_the_slow_twin(seed, count, share):
    frames = np.random.default_rng(seed).normal(0, 3, (count, 4)).astype(np.float32)
    floored = np.maximum(frames, frames.max() - 8)
    weights = 1 / (1 + np.exp(frames.max() - 2 - floored.max(axis=1)))
    level = np.average(floored.mean(axis=1), weights=weights)
    expected = floored - share * floored.mean(axis=0) - (1 - share) * level
    np.testing.assert_allclose(centred(frames, share, 8.0, 2.0), expected, atol=1e-4)


def test_the_input_hides_gain_silence_and_harmonics():
    word = np.tile(np.cos(np.linspace(0, 3 * np.pi, 32)), (10, 1)).astype(np.float32)
    ripple = np.cos(24 * np.pi * (np.arange(32) + 0.5) / 32).astype(np.float32)
    recorded = np.pad(word + 5 + ripple, ((0, 30), (0, 0)), constant_values=-20)
    heard = network_input(Packed.of([word]), 0.0, 14).frames
    assert heard.std() > 0.2
    np.testing.assert_allclose(
        network_input(Packed.of([word, recorded]), 0.0, 14)[1][:10], heard, atol=0.01
    )


def test_a_warp_moves_a_formant():
    peak = np.eye(32, dtype=np.float32)[16]
    assert [(peak @ warp_matrix(32, s)).argmax() for s in (-0.2, 0, 0.2)] == [18, 16, 14]


def test_neighbours_put_a_misheard_clip_right():
    costs = np.array([[0, 3], [0, 3], [1, 0], [3, 0], [3, 0]], float)
    similar = np.array([[1, 2], [0, 2], [0, 1], [4, 4], [3, 3]])
    assert word_posteriors(costs, similar[:, :0]).argmax(axis=1).tolist() == [0, 0, 1, 1, 1]
    assert word_posteriors(costs, similar).argmax(axis=1).tolist() == [0, 0, 0, 1, 1]


def narrowly_heard(said):
    """Costs of 30 takes of each word. Word 1 passes narrowly for 0, and the rest are clear."""
    costs = 5 - 5 * np.eye(10)
    costs[1, :2] = 0, 0.4
    return costs[said].repeat(30, axis=0), np.zeros((30 * len(said), 0), int)


def test_evenness_turns_narrow_guesses_but_not_clear_ones():
    costs, alone = narrowly_heard(list(range(10)))
    assert 1 not in word_posteriors(costs, alone).argmax(axis=1)
    guesses = word_posteriors(costs, alone, evenness=0.8).argmax(axis=1)
    assert guesses.tolist() == np.arange(10).repeat(30).tolist()


def test_evenness_leaves_a_speaker_of_few_words_alone():
    costs, alone = narrowly_heard([1, 5])
    assert set(word_posteriors(costs, alone, evenness=0.8).argmax(axis=1)) == {0, 5}


def test_a_hard_word_keeps_its_share_of_the_chosen_clips():
    posteriors = np.array([[0.99, 0.01], [0.98, 0.02], [0.45, 0.55], [0.4, 0.6]])
    assert most_confident(posteriors, 0.5) == [(0, 0), (3, 1)]


def test_two_hidden_words_in_ten_leave_the_penalty_whole():
    """An accent makes words 1 and 3 pass for 0 and 2, by a lead that takes the whole penalty."""
    said = np.repeat(np.arange(10), 50)
    costs = np.where(np.eye(10)[said], 0.0, 9.0)
    for hidden in (1, 3):
        costs[said == hidden, hidden - 1] = -0.33
    alone = np.zeros((500, 0), int)
    assert (word_posteriors(costs, alone, evenness=0.4).argmax(axis=1) == said).all()
    assert (word_posteriors(costs, alone, evenness=0.3).argmax(axis=1) != said).any()

"""What callers see: agreement with a peer, accepted input, errors and imports."""

import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from dtaidistance import dtw_ndim

from wordbench.stages.errors import InputError
from wordbench.stages.matching import (
    TemplateBank,
    Warping,
    dtw_distances,
    pairwise_distances,
    warp_paths,
    warped_average,
)


def walks(seed, count, dims=13):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(n, dims)).cumsum(axis=0) for n in rng.integers(1, 70, count)]


def peer(queries, templates):
    return [[dtw_ndim.distance_fast(q, t) ** 2 for t in templates] for q in queries]


@pytest.mark.parametrize("dims", [1, 13, 39, 768])
@pytest.mark.parametrize("offset", [0.0, 1e3, 1e7])
def test_agrees_with_dtaidistance(dims, offset):
    clips = [clip + offset for clip in walks(0, 21, dims)]
    found = dtw_distances(clips[:3], clips[3:])
    np.testing.assert_allclose(found, peer(clips[:3], clips[3:]), rtol=1e-4)


def test_copies_and_near_copies_do_not_drown_in_rounding_error():
    templates = [clip + 300 * (-1) ** k for k, clip in enumerate(walks(1, 6))]
    queries = templates + [clip + 0.01 for clip in templates]
    found = dtw_distances(queries, templates)
    np.testing.assert_allclose(found, peer(queries, templates), rtol=1e-3)
    assert not found.diagonal().any()


def test_any_real_array_is_accepted_and_left_unchanged():
    clips = [np.rint(clip).astype(np.float32) for clip in walks(2, 5)]
    expected = dtw_distances(clips, clips)
    forms = [
        lambda clip: clip.astype(np.float64),
        lambda clip: clip.astype(np.int16),
        lambda clip: clip.astype(">f4"),
        lambda clip: clip.tolist(),
        np.asfortranarray,
        lambda clip: np.repeat(clip, 2, axis=1)[:, ::2],
        lambda clip: np.frombuffer(clip.tobytes(), np.float32).reshape(clip.shape),
    ]
    for form in forms:
        given = [form(clip) for clip in clips]
        np.testing.assert_array_equal(dtw_distances(given, iter(given)), expected)
        np.testing.assert_array_equal(np.concatenate(given), np.concatenate(clips))


def test_nothing_to_compare():
    clips, silent, warping = walks(3, 2), np.empty((0, 13)), Warping()
    assert dtw_distances([], clips).shape == (0, 2)
    assert dtw_distances(clips, []).shape == (2, 0)
    assert dtw_distances([], []).shape == pairwise_distances([], warping).shape == (0, 0)
    assert np.isposinf(dtw_distances([silent], clips, normalize=True)).all()
    assert np.isposinf(dtw_distances(clips, [silent], normalize=True)).all()
    assert warp_paths([], clips[0], warping) == []
    assert [path.shape for path in warp_paths(clips, silent, warping)] == [(0, 2)] * 2
    assert warped_average(clips, silent, warping).shape == (0, 13)


@pytest.mark.parametrize("scale", [1e-25, 1.0, 1e10])
def test_cosine_ignores_length_and_puts_a_zero_frame_at_one(scale):
    templates = [[[3.0 * scale, 0.0]], [[0.0, scale]], [[-scale, 0.0]], [[0.0, 0.0]]]
    found = dtw_distances([[[2.0, 0.0]]], templates, metric="cosine")
    np.testing.assert_allclose(found, [[0, 1, 2, 1]], atol=1e-6)


GOOD = np.ones((4, 3))


@pytest.mark.parametrize(
    ("queries", "templates", "options", "message"),
    [
        ([GOOD, np.ones((4, 2))], [GOOD], {}, "Query 1 has 2 dimensions where 3"),
        ([GOOD], [GOOD, np.ones((4, 5))], {}, "Template 1 has 5 dimensions where 3"),
        (GOOD, [GOOD], {}, r"Query 0 has shape \(3,\)"),
        ([GOOD], [GOOD[None]], {}, r"Template 0 has shape \(1, 4, 3\)"),
        ([[[1, 2], [3]]], [GOOD], {}, "Query 0 has frames of unequal size"),
        ([GOOD * 1j], [GOOD], {}, "Query 0 holds complex128"),
        ([GOOD, GOOD * np.nan], [GOOD], {}, "Query 1 holds NaN"),
        ([GOOD], [GOOD, GOOD * np.nan], {}, "Template 1 holds NaN"),
        ([GOOD], [GOOD, GOOD * np.inf], {"metric": "cosine"}, "Template 1 holds NaN"),
        ([GOOD * 1e200], [GOOD], {}, "Query 0 holds NaN, infinite or enormous"),
        ([GOOD], [GOOD], {"step": "symetric"}, "step='symetric'.*symmetric1"),
        ([GOOD], [GOOD], {"band": 10}, "band=10"),
        ([np.ones((50_000, 1))], [np.ones((50_000, 1))], {"band": 0.1}, "too long for a band"),
    ],
)
def test_bad_input_is_named(queries, templates, options, message):
    with pytest.raises(InputError, match=message):
        dtw_distances(queries, templates, **options)


@pytest.mark.parametrize("wanted", [np.ones((2, 1), bool), np.ones((1, 2), int)])
def test_a_wrong_mask_is_refused(wanted):
    with pytest.raises(InputError, match=r"boolean mask with shape \(1, 2\)"):
        TemplateBank([GOOD, GOOD], Warping()).distances([GOOD], wanted)


def test_threads_can_share_a_bank():
    bank, batches = TemplateBank(walks(4, 60), Warping()), [walks(k, 30) for k in range(5, 13)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(bank.distances, batches))
    np.testing.assert_array_equal(found, [bank.distances(batch) for batch in batches])


def test_settings_load_without_numba():
    code = (
        "import sys; from wordbench.stages.matching import Warping; Warping().identity();"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 instruction set")
def test_four_lanes_without_fused_arithmetic_agree(tmp_path):
    """The narrowest vectors, which are also ARM's width."""
    clips = np.random.default_rng(6).normal(size=(11, 23, 5))
    np.save(tmp_path / "clips.npy", clips)
    code = (
        "import numpy as np; from wordbench.stages import matching, simd;"
        "assert simd.LANES == 4;"
        "clips = [clip[k:] for k, clip in enumerate(np.load('clips.npy'))];"
        "np.save('found.npy', matching.dtw_distances(clips[:2], clips[2:]))"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path, env=environment)
    ragged = [clip[k:] for k, clip in enumerate(clips)]
    expected = peer(ragged[:2], ragged[2:])
    np.testing.assert_allclose(np.load(tmp_path / "found.npy"), expected, rtol=1e-4)

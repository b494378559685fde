import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.fuzzy.front_end import parameters
from wordbench.stages.recognizers.fuzzy.memberships import (
    EDGES,
    first_edges,
    fit_edges,
    memberships,
    possibilities,
)

seeds = st.integers(0, 2**32 - 1)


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


def test_ramps_match_a_plain_twin_to_the_bit():
    frames = np.random.default_rng(0).uniform(-50, 50, (37, 7)).astype(np.float32)
    edges = first_edges() + np.float32(3)
    columns, directions, _ = np.array(list(EDGES.values())).T
    slopes = (directions / edges[:, 1]).astype(np.float32)
    plain = np.clip(0.5 + (frames.T[columns] - edges[:, :1]) * slopes[:, None], 0, 1)
    assert (memberships(frames, edges) == plain).all()


def test_fitting_moves_the_memberships_to_the_training_frames():
    random = np.random.default_rng(0)
    terms = np.repeat(np.arange(5), 60)
    centres = np.array(
        [[-2, -3, -45], [-10, -10, -60], [-33, -36, -60], [-15, -40, -30], [-3, -12, -25]]
    )
    frames = parameters(
        np.vstack([centres[terms] + random.normal(0, 1, (300, 3)), [-55, -55, -65]]),
        np.array([0, 301]),
    )
    frames = frames[:-1]

    def named(edges):
        return (possibilities(memberships(frames, edges)).argmax(axis=0) == terms).mean()

    assert named(first_edges()) < 0.7
    assert named(fit_edges(frames, terms, 0.5)) > 0.9


def test_medium_reaches_1_even_if_no_training_frame_calls_for_it():
    random = np.random.default_rng(0)
    frames = parameters(random.uniform(-50, 0, (600, 3)), np.array([0, 600]))
    edges = fit_edges(frames, random.choice([0, 2, 3], 600), 0.5)
    sweep = np.tile(np.arange(-100, 100, 0.5, dtype=np.float32)[:, None], 7)
    degrees = dict(zip(EDGES, memberships(sweep, edges), strict=True))
    for name in ("medium DAO", "medium DLP"):
        assert np.minimum(degrees[f"{name}, rising"], degrees[f"{name}, falling"]).max() == 1

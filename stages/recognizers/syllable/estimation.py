"""From a pass's sums to means, covariances and transition costs."""

from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...moments import map_smoothed
from .block_gaussians import block_pairs
from .state_tying import TiedStates
from .units import SKIP, STAY, STEP

_PRIOR_TRANSITIONS = 10
# What a state without examples does: stay, step and skip.
_USUAL_TRANSITIONS = np.array([0.55, 0.35, 0.1])
_VARIANCE_FLOOR = 1e-3


def fit_terms(
    tying: TiedStates, unit_counts: Array, sums: Array, prior: float
) -> tuple[Array, Array]:
    """The terms' vectors by ridge regression, a state at a time, and the state of each.

    ``unit_counts`` has the frames in each state of each unit, and ``sums`` their total in each
    state of each term. Each context is held towards zero by ``prior`` frames, so a syllable with
    many examples gets its own means and one with few stays near its parts'.
    """
    unit_terms, first_counts = tying.unit_terms, tying.first_unit_states
    unit_bases = tying.term_bases[unit_terms[:, 0]]
    vectors, states = np.zeros(sums.shape), np.zeros(len(sums), np.intp)
    for base, size in enumerate(tying.sizes):
        units, terms = (np.flatnonzero(of == base) for of in (unit_bases, tying.term_bases))
        counts = unit_counts[first_counts[units, None] + np.arange(size)]
        rows = tying.first_rows[terms] + np.arange(size)[:, None]
        # A state that no frame reached takes the mean of its phone.
        fallback = sums[rows[:, 0]].sum(axis=0) / max(counts.sum(), 1)
        normal = _normal_matrices(unit_terms[units] - terms[0], counts, len(terms))
        normal[:, terms - terms[0], terms - terms[0]] += [1e-2, *[prior] * (len(terms) - 1)]
        right = sums[rows].astype(np.float64)
        right[:, 0] += 1e-2 * fallback
        vectors[rows] = np.linalg.solve(normal, right)
        states[rows] = tying.first_states[base] + np.arange(size)[:, None]
    return vectors, states


def _normal_matrices(unit_terms: Array, counts: Array, term_count: int) -> Array:
    """``(states, terms, terms)``: how many frames each pair of a base's terms have in common.

    ``unit_terms`` is ``(units, slots)``, negative where empty, and ``counts`` ``(units, states)``.
    """
    units, one, other = np.nonzero((unit_terms[:, :, None] >= 0) & (unit_terms[:, None] >= 0))
    cells = unit_terms[units, one] * term_count + unit_terms[units, other]
    normal = np.empty((counts.shape[1], term_count**2))
    for state, own in enumerate(counts.T):
        normal[state] = np.bincount(cells, own[units], term_count**2)
    return normal.reshape(-1, term_count, term_count)


def fit_covariances(
    moments: Array, vectors: Array, sums: Array, states: Array, block: int, prior: float
) -> tuple[Array, Array]:
    """Each state's ``block_pairs`` around its units' means, and the pooled ones."""
    rows, columns = block_pairs(vectors.shape[1], block)
    scatter, counts = moments[:, : len(rows)].astype(np.float64), moments[:, -1:]
    order = np.argsort(states, kind="stable")
    vectors, sums = vectors[order], sums[order].astype(np.float64)
    explained = np.empty((len(moments), vectors.shape[1], vectors.shape[1]))
    cuts = states[order].searchsorted(np.arange(len(moments) + 1)).tolist()
    for own, (start, stop) in zip(explained, pairwise(cuts), strict=True):
        vectors[start:stop].T.dot(sums[start:stop], own)
    scatter -= (explained[:, rows, columns] + explained[:, columns, rows]) / 2
    diagonal = rows == columns
    # With few frames in all, even the pooled covariance needs holding up.
    pooled = (scatter.sum(axis=0) + 0.5 * prior * diagonal) / (counts.sum() + prior)
    return map_smoothed(scatter, counts, pooled, prior) + _VARIANCE_FLOOR * diagonal, pooled


def fit_transitions(counts: Array, rigid: Array, weight: float) -> Array:
    """``(states, forms, 3)`` costs from counts; each form is MAP-smoothed towards all forms."""
    overall = counts.sum(axis=1, keepdims=True) + _PRIOR_TRANSITIONS * _USUAL_TRANSITIONS
    shares = counts + _PRIOR_TRANSITIONS * overall / overall.sum(axis=2, keepdims=True)
    shares[rigid, :, STAY] = 1e-9
    costs = -weight * np.log(shares / shares.sum(axis=2, keepdims=True))
    costs[rigid, :, STAY] = np.inf
    costs[0, :, STAY], costs[0, :, STEP], costs[0, :, SKIP] = 0, 0, np.inf
    return np.asarray(costs, np.float32)

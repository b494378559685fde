"""Word matching of Sakai and Nakagawa, section 4-3: dictionary elements against segments.

With ``S`` the mean similarity of element ``i`` to the ``n`` segments that end at ``j``::

    L(i, j) = max over n of   L(i - 1, j - n) + S        L2, L4, L6 for n = 1, 2, 3
                         and  L*(i - 1, j - n + 1) + S   L1, L3, L5: the first one is shared

``L*`` leaves out L1 unless the element is marked +, so that no segment serves three elements.
"""

import numpy as np

from ...arrays import Array
from ...jit import kernel

MAIN, SUB, WIDEST, SHARES, ELONGATED = range(5)
"""The columns of an element: its two phonemes, its most segments, and two flags."""


@kernel
def element_similarity(
    similarity: Array, main: int, sub: int, weight: float, first: int, second: int, p: float
) -> float:
    """``S(I, k, c; J, l, p)`` of section 4-2."""
    own, other = similarity[main, first], similarity[sub, first]
    return float(
        max(
            own,
            weight * other,
            p * own + (1 - p) * similarity[main, second],
            weight * (p * other + (1 - p) * similarity[sub, second]),
        )
    )


@kernel
def fill_lattice(
    local: Array,
    elements: Array,
    durations_ms: Array,
    limits_ms: tuple[float, float],
    totals: Array,
    starred: Array,
) -> None:
    """Write ``L`` and ``L*`` for the similarities ``local``, all ``(elements, segments)``.

    ``limits_ms`` are those of restrictions (4) and (5). Minus infinity means no path.
    """
    for i in range(len(elements)):
        elongated = elements[i, ELONGATED]
        for j in range(len(durations_ms)):
            # The paper lets the first element take any number of segments, for no score.
            alone, sharing = (0.0 if i == 0 else -np.inf), -np.inf
            summed, span_ms = 0.0, 0.0
            for n in range(1, min(elements[i, WIDEST], j + 1) + 1):
                start = j - n + 1
                summed += local[i, start]
                span_ms += durations_ms[start]
                if n == 3 and not elongated and span_ms > limits_ms[0]:
                    continue
                if n == 1 and elongated and span_ms <= limits_ms[1]:
                    continue
                mean = summed / n
                if i == 0:
                    alone = mean if start == 0 else alone
                    continue
                if start > 0:
                    alone = max(alone, totals[i - 1, start - 1] + mean)
                if n == 1:
                    sharing = starred[i - 1, start] + mean
                else:
                    alone = max(alone, starred[i - 1, start] + mean)
            totals[i, j] = max(alone, sharing)
            starred[i, j] = totals[i, j] if elements[i, SHARES] else alone


@kernel
def entry_likelihoods(
    similarity: Array,
    elements: Array,
    weights: Array,
    offsets: Array,
    wanted: Array,
    segments: tuple[Array, ...],
    limits_ms: tuple[float, float],
) -> Array:
    """``(clips, entries)``: ``L(i0, j0) / i0`` where it is ``wanted``.

    Entry ``e`` is the rows ``offsets[e]:offsets[e + 1]``. ``segments`` has the ``first``,
    ``second``, ``confidence``, ``durations_ms`` and ``offsets`` of ``Segments``.
    """
    first, second, confidence, durations_ms, edges = segments
    longest = 0
    for entry in range(len(offsets) - 1):
        longest = max(longest, offsets[entry + 1] - offsets[entry])
    likelihoods = np.full(wanted.shape, -np.inf)
    for clip in range(len(wanted)):
        begin, end = edges[clip], edges[clip + 1]
        shape, own_ms = (longest, end - begin), durations_ms[begin:end]
        local, totals, starred = np.empty(shape), np.empty(shape), np.empty(shape)
        for entry in range(len(offsets) - 1):
            if not wanted[clip, entry]:
                continue
            start, stop = offsets[entry], offsets[entry + 1]
            for row in range(start, stop):
                main, sub = elements[row, MAIN], elements[row, SUB]
                for j in range(begin, end):
                    local[row - start, j - begin] = element_similarity(
                        similarity, main, sub, weights[row], first[j], second[j], confidence[j]
                    )
            own = elements[start:stop]
            fill_lattice(local, own, own_ms, limits_ms, totals, starred)
            likelihoods[clip, entry] = totals[len(own) - 1, end - begin - 1] / len(own)
    return likelihoods

"""Paired significance tests, and their correction for many comparisons.

Every report of several systems needs them, so they do without SciPy, which is slow to import.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ...stages.arrays import Array

POWER = 0.8
MOST_SPEAKERS_NEEDED = 100_000
# For normal differences, Wilcoxon's test needs this many speakers for each that Student's needs.
_RANK_PRICE = math.pi / 3


def binomial_p(wins: int, losses: int) -> float:
    """The exact two-sided p-value of McNemar's test on clips, or of the sign test on speakers."""
    counts, total = np.arange(1, min(wins, losses) + 1), wins + losses
    ways = np.cumsum([0.0, *np.log((total + 1 - counts) / counts)])
    return min(1.0, 2 * math.exp(np.logaddexp.reduce(ways) - total * math.log(2)))


def rank_by_size(differences: Array) -> Array:
    """Each difference's rank by size, with its sign. Equal sizes share their mean rank."""
    sizes = np.abs(differences)
    below, upto = (np.searchsorted(np.sort(sizes), sizes, side) for side in ("left", "right"))
    return np.asarray(np.sign(differences) * (below + upto + 1) / 2)


def fewest_speakers(alpha: float) -> int:
    """The fewest speakers who give p < ``alpha``, even if every one favours the same system."""
    return math.floor(math.log2(2 / alpha)) + 1


def speakers_needed(differences: Array, alpha: float) -> int | None:
    """The speakers that Wilcoxon's test needs if new ones differ as these do; None if too many."""
    if len(differences) < 2 or differences.mean() <= 0:
        return None
    z = NormalDist().inv_cdf(1 - alpha / 2)
    spread = float(differences.std(ddof=1) / differences.mean())
    # The last term is Guenther's correction for estimating the spread.
    needed = _RANK_PRICE * ((z + NormalDist().inv_cdf(POWER)) * spread) ** 2 + z * z / 2
    return max(math.ceil(needed), fewest_speakers(alpha)) if needed < MOST_SPEAKERS_NEEDED else None


def wilcoxon_p(signed_ranks: Array) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test.

    It is exact up to 100 speakers. SciPy's is not when speakers tie, as accuracies often do.
    """
    if len(signed_ranks) > 100:
        return math.erfc(abs(signed_ranks.sum()) / math.sqrt(2 * np.square(signed_ranks).sum()))
    doubled = np.rint(2 * signed_ranks).astype(int)
    chances = np.zeros(np.abs(doubled).sum() + 1)  # Of each sum of the positive ranks.
    chances[0] = 1
    for rank in np.abs(doubled):
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(doubled[doubled > 0].sum(), -doubled[doubled < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction."""
    corrected, highest = [1.0] * len(p_values), 0.0
    for passed, at in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - passed) * p_values[at])
        corrected[at] = min(highest, 1.0)
    return corrected

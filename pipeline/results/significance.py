"""Paired significance tests, and their correction for many comparisons."""

from collections.abc import Sequence

import numpy as np

from ...stages.arrays import Array


def binomial_p(wins: int, losses: int) -> float:
    """The exact two-sided p-value of McNemar's test on clips, or of the sign test on speakers."""
    from scipy import stats

    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def wilcoxon_p(signed_ranks: Array) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test.

    It is exact up to 100 speakers. SciPy's is not when speakers tie, as accuracies often do.
    """
    from scipy import stats

    if len(signed_ranks) > 100:
        return float(stats.wilcoxon(signed_ranks).pvalue)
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

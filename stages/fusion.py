"""Score-level fusion: a weighted sum of several systems' costs, fitted by logistic regression."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from .arrays import Array, Arrays
from .settings import Settings

# Before any evidence, the members share equally in a usual winning margin of this many nats.
USUAL_MARGIN_NATS = 8.0
# The share of held-out clips that are taken to be mislabelled, so that those do not steer the fit.
MISLABELLED = 0.01


class Fusion(Settings):
    """How the members' costs are added. Each counts from its own best word, up to a ceiling."""

    ceiling_nats: float = Field(25.0, gt=0)
    """With given weights, the most that one member can hold against a word."""
    ceiling_margins: float = Field(4.0, gt=0)
    """With fitted weights, the same ceiling in multiples of the member's mean winning margin."""
    held_out_clips: int = Field(200, ge=1)
    """Weights are fitted on this many training clips, which the members are trained without."""

    def given(self, weights: Sequence[float]) -> Arrays:
        """The model for weights that a recipe or the members themselves give."""
        ceilings = [self.ceiling_nats / weight if weight else 0.0 for weight in weights]
        return {"weights": np.array(weights, np.float64), "ceilings": np.array(ceilings)}

    def fit(self, scores: Sequence[Array], truth: Array) -> Arrays:
        """The model for each member's ``(clips, words)`` scores of held-out clips.

        ``truth`` holds word indices. A clip marked -1 helps only to find each member's scale.
        """
        from scipy.optimize import minimize
        from scipy.special import softmax

        margins = np.array([_mean_margin(own) for own in scores])
        gaps = [
            _gaps(own, self.ceiling_margins * m) / m for own, m in zip(scores, margins, strict=True)
        ]
        known = np.stack(gaps, axis=-1)[truth >= 0]
        rows, words = np.arange(len(known)), truth[truth >= 0]
        prior = USUAL_MARGIN_NATS / len(scores)

        def loss(weights: Array) -> tuple[float, Array]:
            posteriors = softmax(-known @ weights, axis=1)
            right = (1 - MISLABELLED) * posteriors[rows, words]
            likelihoods = right + MISLABELLED / known.shape[1]
            excess = known[rows, words] - np.einsum("cw,cwm->cm", posteriors, known)
            away = (weights - prior) / (prior / 2)
            return (
                float(away @ away / 2 - np.log(likelihoods).sum()),
                away / (prior / 2) + (right / likelihoods) @ excess,
            )

        start = np.full(len(scores), prior)
        fitted = minimize(loss, start, jac=True, bounds=[(0, None)] * len(scores)).x
        return {"weights": fitted.round(3) / margins, "ceilings": self.ceiling_margins * margins}


def fuse(model: Arrays, scores: Sequence[Array]) -> Array:
    """``(clips, words, 1)`` costs. A word that no member ranks is not ranked."""
    total = np.zeros(scores[0].shape)
    for own, weight, ceiling in zip(scores, model["weights"], model["ceilings"], strict=True):
        # The best cost moves every word alike. It is kept, since it tells how well the clip fits.
        best = own.min(axis=1, keepdims=True)
        total += weight * (_gaps(own, ceiling) + np.where(np.isfinite(best), best, ceiling))
    ranked = np.isfinite(scores).any(axis=0)
    return np.where(ranked, total, np.inf).astype(np.float32)[:, :, None]


def _gaps(scores: Array, ceiling: float) -> Array:
    """How far each word lies behind the best. A member that ranks no word has no opinion."""
    best = scores.min(axis=1, keepdims=True).astype(np.float64)
    ranks_any = np.isfinite(best)
    return np.asarray(np.minimum(scores - np.where(ranks_any, best, 0), ceiling) * ranks_any)


def _mean_margin(scores: Array) -> float:
    """The mean gap between the best two words; 1 for a system that only ever names one."""
    best_two = np.sort(scores, axis=1)[:, :2]
    gaps = np.diff(best_two[np.isfinite(best_two).all(axis=1)], axis=1)
    return float(gaps.mean()) if gaps.any() else 1.0

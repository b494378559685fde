"""Warping distances between lists of sequences."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError

from ..arrays import Array
from ..errors import InputError
from .blocks import plan_all, sweep_pairs, sweep_plan
from .pruning import RoundedTemplates, pruning_pays, search
from .sequences import Sequences, join, lay_out
from .sweep import Cost
from .warping import Metric, Step, Warping

# The product form errs by about 1e-7 of the frames' squared lengths. A total below this share of
# them has lost too many digits, and is computed again from differences.
_CANCELLED = 2e-3


class TemplateBank:
    """Templates prepared once for many queries. Threads may share a bank.

    A pair's distance is the same to the bit whatever other queries or pairs a call holds.
    """

    def __init__(self, templates: Iterable[ArrayLike], warping: Warping) -> None:
        self.warping = warping
        self._templates = lay_out(*join(templates, "Template"), "Template", warping.metric)
        self._rounded: RoundedTemplates | None = None

    def __len__(self) -> int:
        return len(self._templates)

    def distances(
        self, queries: Iterable[ArrayLike], wanted: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """The ``(queries, templates)`` distances; inf where there is no path.

        ``wanted`` is a boolean mask of that shape. The pairs outside it are inf and cost nothing.
        """
        laid_out = self._lay_out(queries)
        return self._distances(laid_out, self._mask(wanted, len(laid_out)))

    def nearest(
        self,
        queries: Iterable[ArrayLike],
        words: ArrayLike,
        neighbours: int,
        depth: int,
        wanted: ArrayLike | None = None,
    ) -> NDArray[np.float32]:
        """Like ``distances``, but pairs that cannot matter may be left as inf.

        ``words`` gives each template's word index, and a word's score is the mean of its ``k``
        smallest distances. For every ``k`` up to ``neighbours``, the best ``depth`` words and their
        ``k`` smallest distances are exact. Other words may score worse than they should, never
        better. Where pruning would not pay, nothing is pruned.
        """
        labels = np.asarray(words)
        if labels.shape != (len(self),) or (len(self) and labels.dtype.kind not in "iu"):
            raise InputError(
                f"words is {labels.dtype} with shape {labels.shape}; give one integer for each of "
                f"the {len(self)} templates."
            )
        if neighbours < 1 or depth < 1:
            raise InputError(f"neighbours={neighbours} and depth={depth} must both be at least 1.")
        laid_out = self._lay_out(queries)
        mask = self._mask(wanted, len(laid_out))
        if not pruning_pays(self._templates, len(np.unique(labels)), neighbours):
            return self._distances(laid_out, mask)
        self._rounded = self._rounded or RoundedTemplates(self._templates, self.warping)
        lower, upper = self._rounded.bounds(laid_out, mask)
        return search(lower, upper, labels, neighbours, depth, partial(self._distances, laid_out))

    def _lay_out(self, queries: Iterable[ArrayLike]) -> Sequences:
        frames, lengths = join(queries, "Query", self._templates.dims)
        return lay_out(frames, lengths, "Query", self.warping.metric, self._templates.origin)

    def _mask(self, wanted: ArrayLike | None, queries: int) -> Array | None:
        if wanted is None:
            return None
        mask = np.asarray(wanted)
        if mask.dtype != bool or mask.shape != (queries, len(self)):
            raise InputError(
                f"wanted is {mask.dtype} with shape {mask.shape}; give a boolean mask with shape "
                f"{(queries, len(self))}, for (queries, templates)."
            )
        return None if mask.all() else mask

    def _distances(self, queries: Sequences, wanted: Array | None) -> NDArray[np.float32]:
        totals = sweep_pairs(queries, self._templates, self.warping, _cost(self.warping), wanted)
        return _finish(totals, queries, self._templates, self.warping)


def dtw_distances(
    queries: Iterable[ArrayLike],
    templates: Iterable[ArrayLike],
    step: Step = "symmetric1",
    normalize: bool = False,
    *,
    metric: Metric = "sqeuclidean",
    band: float = 1.0,
    relax: int = 0,
) -> NDArray[np.float32]:
    """Warp each ``(frames, dims)`` query onto each template; the options are those of ``Warping``.

    Returns ``(queries, templates)``: by default, the squared distances summed along the best path.
    """
    try:
        warping = Warping(step=step, normalize=normalize, metric=metric, band=band, relax=relax)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{problem['loc'][0]}={problem['input']!r} is not valid. {problem['msg']}."
        ) from None
    return TemplateBank(templates, warping).distances(queries)


def distances_to_few(
    sequences: Iterable[ArrayLike], centres: Iterable[ArrayLike], warping: Warping
) -> NDArray[np.float32]:
    """The ``(sequences, centres)`` distances. The sequences fill the lanes if centres are few."""
    return TemplateBank(centres, warping).distances(sequences)


def pairwise_distances(sequences: Iterable[ArrayLike], warping: Warping) -> NDArray[np.float32]:
    """The ``(n, n)`` distances, query by row. A symmetric pattern sweeps only one triangle."""
    everything = lay_out(*join(sequences, "Sequence"), "Sequence", warping.metric)
    order = everything.by_length()
    ranked = everything.take(order)
    plan = plan_all(ranked, ranked)
    if warping.symmetric:
        plan.row_ranges[:, 1] = plan.bounds[1:]
    totals = sweep_plan(ranked, ranked, plan, warping, _cost(warping))
    # A sequence's distance to itself is known, and would otherwise count as cancelled.
    np.fill_diagonal(totals, np.inf)
    totals = _finish(totals, ranked, ranked, warping)
    np.fill_diagonal(totals, 0)
    distances = np.full((len(everything), len(everything)), np.inf, np.float32)
    distances[np.ix_(order, order)] = np.minimum(totals, totals.T) if warping.symmetric else totals
    return distances


def _cost(warping: Warping) -> Cost:
    # A square root would magnify the product form's rounding error near zero.
    return "root" if warping.metric == "euclidean" else "product"


def _finish(
    totals: Array, queries: Sequences, templates: Sequences, warping: Warping
) -> NDArray[np.float32]:
    """Turn the sweep's totals into distances, in place."""
    if warping.metric == "sqeuclidean":
        totals *= 2
        floors = [(_CANCELLED * side.energies).astype(np.float32) for side in (queries, templates)]
        cancelled = totals < floors[0][:, None] + floors[1]
        if cancelled.any():
            exact = sweep_pairs(queries, templates, warping, "squares", cancelled)
            np.copyto(totals, exact, where=cancelled)
    if warping.normalize:
        totals /= queries.path_weights(templates, warping.symmetric)
    return totals

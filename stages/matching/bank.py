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
from .warping import Metric, StepPattern, Warping


class TemplateBank:
    """Templates prepared once for many queries. Threads may share a bank.

    A pair's distance is the same to the bit whatever other queries or pairs a call holds.

    Args:
        templates: ``(frames, dims)`` arrays of real numbers, of any lengths.
        warping: The step pattern, the frame distance and the constraints on a path.

    Raises:
        InputError: A sequence has a wrong shape, other dimensions than the rest, or values that are
            not finite.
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
        """Warp each query onto each template.

        Args:
            queries: ``(frames, dims)`` arrays with the templates' dimensions.
            wanted: A boolean ``(queries, templates)`` mask. Pairs outside it are not computed.

        Returns:
            The ``(queries, templates)`` distances; inf for a pair that has no path or is not
            wanted.

        Raises:
            InputError: A query or the mask has a wrong shape, or a query's values are not finite.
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

        A word's score is the mean of its ``k`` smallest distances. For every ``k`` up to
        ``neighbours``, the best ``depth`` words and their ``k`` smallest distances are exact. Other
        words may score worse than they should, never better. Where pruning would not pay, nothing
        is pruned.

        Args:
            queries: ``(frames, dims)`` arrays with the templates' dimensions.
            words: An integer for each template, which names its word.
            neighbours: How many of a word's smallest distances must be exact.
            depth: How many of the best words must be exact.
            wanted: A boolean ``(queries, templates)`` mask. Pairs outside it are not computed.

        Returns:
            The ``(queries, templates)`` distances; inf for a pair that is pruned, has no path or is
            not wanted.

        Raises:
            InputError: An argument has a wrong shape, a query's values are not finite, or
                ``neighbours`` or ``depth`` is below 1.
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
    step: StepPattern = "symmetric1",
    normalize: bool = False,
    *,
    metric: Metric = "sqeuclidean",
    band: float = 1.0,
    relax: int = 0,
) -> NDArray[np.float32]:
    """Warp each query onto each template by dynamic time warping.

    Args:
        queries: ``(frames, dims)`` arrays of real numbers, of any lengths.
        templates: Such arrays too, with the same dimensions.
        step: The step pattern.
        normalize: Whether to divide by the sum of the two lengths, or by the query's length under
            an asymmetric step pattern.
        metric: The distance between two frames.
        band: The half-width of the band around the diagonal, as a share of the length. 1 is no
            band.
        relax: How many frames a path may skip at either end.

    Returns:
        The ``(queries, templates)`` distances; inf where there is no path. By default they are the
        squared distances between frames, summed along the best path.

    Raises:
        InputError: An option is not valid, or a sequence has a wrong shape or values that are not
            finite.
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
    """Warp many sequences onto a few centres, without keeping a ``TemplateBank``.

    Args:
        sequences: ``(frames, dims)`` arrays, which are the queries.
        centres: Such arrays too, which are the templates.
        warping: The step pattern, the frame distance and the constraints on a path.

    Returns:
        The ``(sequences, centres)`` distances; inf where there is no path.

    Raises:
        InputError: A sequence has a wrong shape, other dimensions than the rest, or values that are
            not finite.
    """
    return TemplateBank(centres, warping).distances(sequences)


def pairwise_distances(sequences: Iterable[ArrayLike], warping: Warping) -> NDArray[np.float32]:
    """Warp every sequence onto every other. A symmetric step pattern takes half the work.

    Args:
        sequences: ``n`` arrays of shape ``(frames, dims)``.
        warping: The step pattern, the frame distance and the constraints on a path.

    Returns:
        The ``(n, n)`` distances, with the row as the query; inf where there is no path.

    Raises:
        InputError: A sequence has a wrong shape, other dimensions than the rest, or values that are
            not finite.
    """
    everything = lay_out(*join(sequences, "Sequence"), "Sequence", warping.metric)
    order = everything.by_length()
    ranked = everything.take(order)
    plan = plan_all(ranked, ranked)
    if warping.symmetric:
        plan.row_ranges[:, 1] = plan.bounds[1:]
    totals = sweep_plan(ranked, ranked, plan, warping, _cost(warping))
    # A sequence's distance to itself is known, and would otherwise count as cancelled.
    diagonal = totals.ravel()[:: len(totals) + 1]
    diagonal.fill(np.inf)
    _finish(totals, ranked, ranked, warping)
    diagonal.fill(0)
    totals = np.minimum(totals, totals.T) if warping.symmetric else totals
    if len(order) == len(everything):
        ranks = order.argsort()
        return np.asarray(totals.take(ranks, 0).take(ranks, 1))
    distances = np.full((len(everything), len(everything)), np.inf, np.float32)
    distances[np.ix_(order, order)] = totals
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
        cancelled = totals < queries.floors[:, None] + templates.floors
        if np.count_nonzero(cancelled):
            exact = sweep_pairs(queries, templates, warping, "squares", cancelled)
            np.copyto(totals, exact, where=cancelled)
    if warping.normalize:
        totals /= queries.path_weights(templates, warping.symmetric)
    return totals

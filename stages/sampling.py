"""Bounding what a step's last task gathers, however large the training part is."""

import numpy as np

from .columns import Columns
from .training import Context

MOST_GATHERED_CLIPS = 10_000
"""A few rows for each frame of this many clips take a small part of a worker's memory."""


def thinned(clips: Columns, context: Context, needed: int) -> Columns:
    """The batch's share of a random sample, for a step whose ``update`` gets rows for each clip.

    The sample has about ``MOST_GATHERED_CLIPS`` clips, or the ``needed`` number if that is more.
    """
    most = max(MOST_GATHERED_CLIPS, needed)
    if context.clip_count <= most:
        return clips
    return clips.take(
        np.flatnonzero([s % context.clip_count < most for s in clips.annotated.seeds])
    )

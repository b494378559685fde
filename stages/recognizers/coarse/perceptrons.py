"""Eight perceptrons and their probability tables (Lagger and Waibel, section 2)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays, Frames
from ...columns import Columns, ColumnStep
from ...features.projection import Projection
from ...moments import moments_of
from ...packing import Packed
from ...ragged import GROUP_FRAMES, drawn_rows, products_by_piece, stacked_rows
from ...sampling import thinned
from ...settings import Settings
from ...training import FEATURES, Context, Statistics
from .compiler import CLASSES, Timeline, class_signs
from .front_end import LinearSpectra

TABLE_SIZE = 256
_BATCH_FRAMES = 8192
_FIRST_RATE = 0.5


class Perceptrons(Settings):
    """The classifiers of frames."""

    spacing_ms: float = Field(30.0, gt=0, le=100)
    """The time between the three frames that are stacked into a vector. At a shift of 3 ms, 6 gives
    the paper's span of 15 ms."""
    components: int = Field(54, ge=1)
    """The number of principal components that are kept of a vector."""
    frames: int = Field(40000, ge=100)
    """The perceptrons are trained on at most this many vectors, drawn at random."""
    passes: int = Field(6, ge=1, le=100)
    """The number of passes of the relaxation rule. Its rate starts at 0.5 and halves after each
    pass."""

    def vectors(self, clips: Packed, features: LinearSpectra, rows: Array | None = None) -> Frames:
        """Each frame, or each of these rows, between an earlier and a later one."""
        stride = max(1, round(self.spacing_ms / features.frame_shift_ms))
        return stacked_rows(clips, 1, stride, rows)

    def probabilities(self, model: Arrays, clips: Packed, features: LinearSpectra) -> Packed:
        """The ``class_probabilities`` of normalised frames."""
        groups = clips.groups(GROUP_FRAMES)
        found = [class_probabilities(model, self.vectors(g, features), g.offsets) for g in groups]
        return Packed(np.concatenate(found), clips.offsets)


def principal_axes(moments: Array, components: int) -> tuple[Array, Array]:
    """The mean and the leading eigenvectors, scaled so that each component has unit variance.

    ``moments`` sums the outer products of ``(1, *vector)``.
    """
    mean = moments[0, 1:] / moments[0, 0]
    variances, axes = np.linalg.eigh(moments[1:, 1:] / moments[0, 0] - np.outer(mean, mean))
    variances, axes = variances[::-1][:components], axes[:, ::-1][:, :components]
    return mean, axes / np.sqrt(np.maximum(variances, 1e-6))


def probability_table(outputs: Array, members: Array, grid: Array) -> Array:
    """At each point of ``grid``, the share of members among the ``sqrt(n)`` nearest outputs.

    Half a sample is added to either side, so that no probability is 0 or 1.
    """
    order = np.argsort(outputs, kind="stable")
    outputs, k = outputs[order], round(len(outputs) ** 0.5)
    # The nearest k are a window, which moves on once the next sample is nearer than its first.
    first = np.searchsorted((outputs[: len(outputs) - k] + outputs[k:]) / 2, grid)
    reached = np.concatenate([[0], np.cumsum(members[order])])
    return np.asarray((reached[first + k] - reached[first] + 0.5) / (k + 1))


def class_probabilities(model: Arrays, vectors: Frames, offsets: Array) -> Frames:
    """``(frames, 8)``: one scalar product and one look-up a class."""
    outputs = products_by_piece(vectors, offsets, model["weights"])
    places = np.clip(outputs + model["offsets"], 0, TABLE_SIZE - 1)
    return np.asarray(model["tables"][np.rint(places).astype(np.intp), np.arange(len(CLASSES))])


class LabelledStep(ColumnStep):
    """A step that reads each training clip's vectors beside its phones."""

    needs_annotations: ClassVar[bool] = True

    aligner: Aligner
    features: LinearSpectra
    perceptrons: Perceptrons

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def labelled(self, model: Arrays, clips: Columns, context: Context) -> tuple[Packed, Timeline]:
        """The clips' normalised frames, and where those lie."""
        normalized = Projection.of(model, speaker=clips.speakers).batch(clips.streams[FEATURES])
        timeline = Timeline.of(
            self.aligner.batch_times(model, clips, context),
            clips.annotated.onsets_s[FEATURES] + self.features.first_centre_s,
            self.features.frame_shift_ms / 1000,
            normalized.lengths,
        )
        return normalized, timeline


class FitPerceptrons(LabelledStep):
    """Fits the principal components, a plane for each class, and the probabilities along it."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "perceptrons"

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        frames_each = max(1, _BATCH_FRAMES // max(len(clips), 1))
        clips = thinned(clips, context, self.perceptrons.frames // 16)
        if not clips:
            return Statistics()
        normalized, timeline = self.labelled(model, clips, context)
        rows = drawn_rows(clips.annotated.seeds, normalized.offsets, frames_each)
        drawn = self.perceptrons.vectors(normalized, self.features, rows)
        return Statistics(
            {"moments": moments_of(drawn)},
            {"vectors": drawn.astype(np.float16), "classes": timeline.classes()[rows]},
        )

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        from .relaxation import relax

        settings = self.perceptrons
        mean, axes = principal_axes(statistics.sums["moments"], settings.components)
        rows = np.random.default_rng(context.seed).permutation(len(statistics.rows["classes"]))
        rows = rows[: settings.frames]
        rotated = (statistics.rows["vectors"][rows] - mean) @ axes
        # As long as the rest of a vector, so that the threshold learns as fast as the weights.
        constant = axes.shape[1] ** 0.5
        with_bias = np.column_stack([rotated, np.full(len(rows), constant)])
        rates = _FIRST_RATE * 0.5 ** np.arange(settings.passes)
        weights, offsets, tables = [], [], []
        for signs in class_signs(statistics.rows["classes"][rows]):
            normal = relax(with_bias, signs, rates)[:-1]
            outputs = rotated @ normal
            # Sorting releases the lock, and leaves little to the selection, which holds it.
            low, high = np.percentile(np.sort(outputs), (0.1, 99.9))
            scale = (TABLE_SIZE - 1) / max(high - low, 1e-6)
            grid = low + np.arange(TABLE_SIZE) / scale
            tables.append(probability_table(outputs[signs != 0], signs[signs != 0] > 0, grid))
            # The rotation and the table's scale are linear, so they are folded into the plane.
            weights.append(axes @ normal * scale)
            offsets.append(-low * scale - mean @ weights[-1])
        fitted = {"weights": weights, "offsets": offsets, "tables": tables}
        return model | {name: np.array(rows, np.float32).T for name, rows in fitted.items()}

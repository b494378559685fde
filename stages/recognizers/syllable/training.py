"""Training syllable HMMs: a survey of the units, then passes of Viterbi training."""

from collections import Counter
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, without_aligner
from ...arrays import Array, Arrays, offsets_from
from ...columns import Columns, ColumnStep
from ...errors import InputError
from ...features.projection import Projection
from ...moments import map_smoothed
from ...packing import Packed
from ...settings import Settings
from ...training import FEATURES, Context, Statistics
from .accumulation import Accumulator, PassSums
from .adaptation import fit_fmllr, fmllr_moments, transformed
from .block_gaussians import symmetric
from .estimation import fit_covariances, fit_terms, fit_transitions
from .labelling import Labeller
from .parameters import INDEPENDENT, HmmParameters
from .state_tying import (
    PAUSE_STATES,
    Syllabary,
    TiedStates,
    pack_names,
    plan_tying,
    unit_named,
    unpack_names,
)
from .units import PAUSE, Unit

_FOR_TRAINING_ONLY = ("unit_", "speaker_")


class Estimation(Settings):
    """How the HMMs are trained."""

    passes: int = Field(3, ge=0, le=50)
    """The number of passes of Viterbi training after the first estimate from the phone times."""
    pinned: Literal["syllables", "anchors", "nothing"] = "nothing"
    """What those passes keep where the phone times put it: the ends of syllables and the
    discriminative frames ("syllables"), only the discriminative frames ("anchors"), or nothing."""
    covariance: Literal["blocks", "full", "diagonal"] = "blocks"
    """With "blocks", the cepstra and each order of deltas have a full covariance of their own."""
    mean_prior: float = Field(150.0, gt=0)
    """The weight, in frames, of the MAP prior that smooths the means of a syllable or context
    towards those of the smaller units."""
    covariance_prior: float = Field(100.0, gt=0)
    """The weight, in frames, of the MAP prior that smooths a state's covariance towards the pooled
    one."""
    speaker_balance: float = Field(0.7, ge=0, le=1)
    """At 1, no speaker has more weight in all than the speaker with the median number of clips. At
    0, all clips have the same weight."""
    move_weight: float = Field(1.0, ge=0)
    """The transition scale: it multiplies the learned costs of staying in, leaving and skipping a
    state."""


class _OnLabels(ColumnStep):
    needs_annotations: ClassVar[bool] = True

    labeller: Labeller
    syllabary: Syllabary

    def streams(self) -> tuple[str, ...]:
        return FEATURES, ALIGNMENT


class SurveyUnits(_OnLabels):
    """Counts the units and measures their lengths, which decides the model's states."""

    stage: ClassVar[str] = "survey"

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        labelled = self.labeller.label(model, clips, context)
        spoken, tallies = np.zeros(context.speaker_count), np.zeros((0, 3), np.int32)
        if labelled is not None:
            spoken += np.bincount(labelled.clips.speakers, minlength=len(spoken))
            starts, stops = labelled.starts, labelled.stops
            middles = np.where(labelled.anchors < 0, stops, labelled.anchors.clip(starts, stops))
            columns = (None, middles - starts, stops - middles)
            tallies = np.column_stack([np.bincount(labelled.numbers, own) for own in columns])
            tallies = tallies.astype(np.int32)
        names = pack_names([unit.name for unit in labelled.units] if labelled else [])
        return Statistics({"clips": spoken}, {"names": names, "tallies": tallies})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        counts: Counter[Unit] = Counter()
        lengths: dict[Unit, Array] = {}
        names, tallies = unpack_names(statistics.rows["names"]), statistics.rows["tallies"]
        for unit, tally in zip(map(unit_named, names), tallies.astype(np.int64), strict=True):
            counts[unit] += int(tally[0])
            lengths[unit] = lengths.get(unit, 0) + tally[1:]
        if not counts.keys() - {PAUSE}:
            raise InputError("No training clip has a phone in it: check the corpus's labels.")
        tying = plan_tying(counts, lengths, self.syllabary)
        return model | tying | {"speaker_clips": statistics.sums["clips"]}


class FitStates(_OnLabels):
    """One pass of Viterbi training: align each clip with its HMM, and re-estimate the states.

    Besides ``HmmParameters``, the model passes on ``speaker_clips``, each training speaker's
    number of clips, and under speaker-adaptive training their fMLLR ``speaker_transforms``.
    ``term_outweighs_prior`` marks the terms whose frames count for more than ``mean_prior``.
    """

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "estimate"

    estimation: Estimation
    transform_prior: float | None = None
    """If given, each training speaker also gets an fMLLR transform, as each test speaker will."""
    last: bool = False

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        labelled = self.labeller.label(model, clips, context)
        if labelled is None:
            return Statistics()
        independent = self.last and "speaker_means" in model
        batch = Accumulator(model, labelled, self._block(model), independent)
        packed, voices = labelled.clips.streams[FEATURES], labelled.clips.speakers
        frames = normalized = unadapted = Projection.of(model, speaker=voices).batch(packed)
        if independent:
            unadapted = Projection.of(model).batch(packed)
        if "speaker_transforms" in model:
            frames = Packed.of(list(map(transformed, frames, model["speaker_transforms"][voices])))
        weights = self._speaker_weights(model["speaker_clips"])[voices]
        rows = batch.add(frames, unadapted, weights, self.estimation.pinned)
        speakers: dict[int, Array] = {}
        if self.transform_prior and batch.scorer and not self.last:
            spoken = batch.table.states[rows] > 0
            plain, means = normalized.frames[spoken], batch.scorer.means(rows[spoken])
            spans = pairwise(offsets_from(spoken)[normalized.offsets].tolist())
            for speaker, (start, stop) in zip(voices.tolist(), spans, strict=True):
                moments = fmllr_moments(plain[start:stop], means[start:stop])
                speakers[speaker] = speakers.get(speaker, 0) + moments
        if not speakers:
            return Statistics(batch.arrays())
        own = {"speakers": np.array(list(speakers)), "moments": np.stack(list(speakers.values()))}
        return Statistics(batch.arrays(), own)

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        tying, sums = TiedStates(model), PassSums.of(statistics.sums)
        hmms = self._estimated(tying, sums, self._block(model))
        ample = _term_frames(tying, sums) >= self.estimation.mean_prior
        model = model | hmms.arrays() | {"term_outweighs_prior": ample.astype(np.uint8)}
        if statistics.rows and self.transform_prior:
            totals = np.zeros((context.speaker_count, *statistics.rows["moments"].shape[1:]))
            np.add.at(totals, statistics.rows["speakers"], statistics.rows["moments"])
            spreads = (hmms.within, hmms.between, self.transform_prior)
            model["speaker_transforms"] = np.stack([fit_fmllr(own, *spreads) for own in totals])
        if not self.last:
            return model
        if "speaker_means" in model:
            # HMMs of normalised speakers fit poorly until there are enough clips to adapt to.
            unadapted = PassSums.of(statistics.sums, INDEPENDENT)
            model |= self._estimated(tying, unadapted, self._block(model)).arrays(INDEPENDENT)
        kept = without_aligner(model).items()
        return {name: array for name, array in kept if not name.startswith(_FOR_TRAINING_ONLY)}

    def _estimated(self, tying: TiedStates, sums: PassSums, block: int) -> HmmParameters:
        settings = self.estimation
        vectors, states = fit_terms(tying, sums.unit_frames, sums.term_sums, settings.mean_prior)
        covariances, pooled = fit_covariances(
            sums.state_moments, vectors, sums.term_sums, states, block, settings.covariance_prior
        )
        dims, counts = vectors.shape[1], sums.state_moments[:, -1].astype(np.float64)
        own = vectors[np.unique(states, return_index=True)[1]]
        means = map_smoothed(sums.state_moments[:, -1 - dims : -1], counts[:, None], own, 1e-2)
        rigid = tying.windowed & (self.syllabary.alignment == "constrained")
        spoken = means[PAUSE_STATES:] * np.sqrt(counts[PAUSE_STATES:, None])
        return HmmParameters(
            move_costs=fit_transitions(sums.transitions, rigid, settings.move_weight),
            block=np.array(block),
            term_vectors=vectors.astype(np.float32),
            state_means=means.astype(np.float32),
            covariances=covariances.astype(np.float32),
            prior_costs=-np.log((counts + 1e-2) / (counts + 1e-2).sum()).astype(np.float32),
            within=symmetric(pooled, dims, block),
            between=spoken.T @ spoken / max(counts[PAUSE_STATES:].sum(), 1),
        )

    def _block(self, model: Arrays) -> int:
        dims = len(model["mean"])
        sizes = {"full": dims, "diagonal": 1, "blocks": dims // (self.labeller.features.deltas + 1)}
        return sizes[self.estimation.covariance]

    def _speaker_weights(self, clips: Array) -> Array:
        shares = np.median(clips[clips > 0]) / np.maximum(clips, 1)
        return np.asarray(np.minimum(shares, 1) ** self.estimation.speaker_balance)


def _term_frames(tying: TiedStates, sums: PassSums) -> Array:
    """The mean number of training frames in a state of each term."""
    starts = tying.first_unit_states
    by_unit = np.add.reduceat(sums.unit_frames, starts[:-1]) / np.diff(starts)
    units, slots = np.nonzero(tying.unit_terms >= 0)
    return np.bincount(tying.unit_terms[units, slots], by_unit[units], len(tying.term_bases))

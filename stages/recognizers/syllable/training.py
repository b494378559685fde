"""Training syllable models: a survey of the units, then passes of aligning and averaging."""

from collections import Counter
from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT
from ...arrays import Array, Arrays, Frames
from ...errors import InputError
from ...features.projection import Projection
from ...settings import Settings
from ...training import FEATURES, Context, Example, Statistics, Step
from .adaptation import fit_transform, transform_moments, transformed
from .block_gaussians import block_pairs, symmetric
from .estimation import fit_covariances, fit_moves, fit_terms
from .labelling import Labelled, Labeller
from .state_tying import (
    PAUSE_STATES,
    Inventory,
    Syllabary,
    offsets,
    pack_names,
    plan_inventory,
    unit_named,
    unpack_names,
)
from .states import Scorer, StateTable
from .units import FORMS, PAUSE, Unit

_FOR_TRAINING_ONLY = ("aligner_", "unit_", "speaker_")


class Estimation(Settings):
    """How the states are fitted."""

    passes: int = Field(3, ge=0, le=50)
    """Rounds of aligning the clips with the models, after the first average."""
    pinned: Literal["syllables", "anchors", "nothing"] = "nothing"
    """What those rounds keep where the phone times put it: syllables' ends and discriminative
    frames, the latter only, or nothing."""
    covariance: Literal["blocks", "full", "diagonal"] = "blocks"
    """With blocks, cepstra and each order of deltas have a full covariance of their own."""
    mean_prior: float = Field(150.0, gt=0)
    """A syllable or context counts for as much as the smaller units at this many frames."""
    covariance_prior: float = Field(100.0, gt=0)
    """A state's own covariance counts for as much as the pooled one at this many frames."""
    speaker_balance: float = Field(0.7, ge=0, le=1)
    """At 1 no speaker weighs more in all than the median one; at 0 all clips weigh the same."""
    move_weight: float = Field(1.0, ge=0)
    """Scales the learned costs of staying in, leaving and skipping a state."""


class _OnLabels(Step):
    labeller: Labeller
    syllabary: Syllabary

    def streams(self) -> tuple[str, ...]:
        return FEATURES, ALIGNMENT

    def _labelled(
        self, model: Arrays, examples: Sequence[Example], context: Context
    ) -> list[tuple[Example, Labelled]]:
        pairs = ((example, self.labeller.label(model, example, context)) for example in examples)
        return [(example, labelled) for example, labelled in pairs if labelled is not None]


class SurveyUnits(_OnLabels):
    """Counts the units and measures their lengths, which decides the model's states."""

    stage: ClassVar[str] = "survey"

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        found: dict[Unit, list[int]] = {}
        clips = np.zeros(context.speaker_count)
        for example, labelled in self._labelled(model, examples, context):
            clips[example.speaker] += 1
            for at, unit in enumerate(labelled.units):
                start, stop = labelled.cuts[at : at + 2]
                middle = min(max(labelled.anchors.get(at, stop), start), stop)
                count, before, after = found.get(unit, (0, 0, 0))
                found[unit] = [count + 1, before + middle - start, after + stop - middle]
        tallies = np.array(list(found.values()), np.int32).reshape(-1, 3)
        names = pack_names([unit.name for unit in found])
        return Statistics({"clips": clips}, {"names": names, "tallies": tallies})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        counts: Counter[Unit] = Counter()
        lengths: dict[Unit, Array] = {}
        names, tallies = unpack_names(statistics.rows["names"]), statistics.rows["tallies"]
        for unit, tally in zip(map(unit_named, names), tallies.astype(np.int64), strict=True):
            counts[unit] += int(tally[0])
            lengths[unit] = lengths.get(unit, 0) + tally[1:]
        if not counts.keys() - {PAUSE}:
            raise InputError("No training clip has a phone in it: check the corpus's labels.")
        inventory = plan_inventory(counts, lengths, self.syllabary)
        return model | inventory | {"speaker_clips": statistics.sums["clips"]}


class FitStates(_OnLabels):
    """One pass: align each clip with its units' states, and fit the states to their frames."""

    stage: ClassVar[str] = "estimate"

    estimation: Estimation
    transform_prior: float | None = None
    """If given, each training speaker also gets a transform, as each test speaker will."""
    last: bool = False

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        clips = self._labelled(model, examples, context)
        if not clips:
            return Statistics()
        batch = _Batch(model, [labelled for _, labelled in clips], self._block(model))
        weights = self._speaker_weights(model["speaker_clips"])
        speakers: dict[int, Array] = {}
        for example, labelled in clips:
            speaker = example.speaker
            plain = Projection.of(model, speaker=speaker)(example.streams[FEATURES])
            transform = (
                model["speaker_transforms"][speaker] if "speaker_transforms" in model else None
            )
            frames = transformed(plain, transform)
            rows = batch.add(labelled, frames, weights[speaker], self.estimation.pinned)
            if self.transform_prior and batch.scorer and not self.last:
                spoken = batch.table.states[rows] > 0
                moments = transform_moments(plain[spoken], batch.scorer.means(rows[spoken]))
                speakers[speaker] = speakers.get(speaker, 0) + moments
        if not speakers:
            return Statistics(batch.sums)
        own = {"speakers": np.array(list(speakers)), "moments": np.stack(list(speakers.values()))}
        return Statistics(batch.sums, own)

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        inventory, sums, settings = Inventory(model), statistics.sums, self.estimation
        vectors, states = fit_terms(
            inventory, model["unit_terms"], sums["units"], sums["terms"], settings.mean_prior
        )
        moments, block, dims = sums["states"], self._block(model), vectors.shape[1]
        covariances, pooled = fit_covariances(
            moments, vectors, sums["terms"], states, block, settings.covariance_prior
        )
        counts = moments[:, -1].astype(np.float64)
        own = vectors[np.unique(states, return_index=True)[1]]
        means = (moments[:, -1 - dims : -1] + 1e-2 * own) / (counts[:, None] + 1e-2)
        rigid = inventory.windowed & (self.syllabary.alignment == "constrained")
        spoken = means[PAUSE_STATES:] * np.sqrt(counts[PAUSE_STATES:, None])
        fitted = fit_moves(sums["moves"], rigid, settings.move_weight) | {
            "block": np.array(block),
            "term_vectors": vectors.astype(np.float32),
            "state_means": means.astype(np.float32),
            "covariances": covariances.astype(np.float32),
            "prior_costs": -np.log((counts + 1e-2) / (counts + 1e-2).sum()).astype(np.float32),
            "within": symmetric(pooled, dims, block),
            "between": spoken.T @ spoken / max(counts[PAUSE_STATES:].sum(), 1),
        }
        if statistics.rows and self.transform_prior:
            totals = np.zeros((context.speaker_count, *statistics.rows["moments"].shape[1:]))
            np.add.at(totals, statistics.rows["speakers"], statistics.rows["moments"])
            spreads = (fitted["within"], fitted["between"], self.transform_prior)
            fitted["speaker_transforms"] = np.stack([fit_transform(m, *spreads) for m in totals])
        whole = model | fitted
        return {
            k: v for k, v in whole.items() if not (self.last and k.startswith(_FOR_TRAINING_ONLY))
        }

    def _block(self, model: Arrays) -> int:
        dims = len(model["mean"])
        sizes = {"full": dims, "diagonal": 1, "blocks": dims // (self.labeller.features.deltas + 1)}
        return sizes[self.estimation.covariance]

    def _speaker_weights(self, clips: Array) -> Array:
        shares = np.median(clips[clips > 0]) / np.maximum(clips, 1)
        return np.asarray(np.minimum(shares, 1) ** self.estimation.speaker_balance)


class _Batch:
    """The states of one batch's units, and the sums that its clips add to."""

    def __init__(self, model: Arrays, clips: Sequence[Labelled], block: int) -> None:
        inventory, self._block = Inventory(model), block
        units = list(dict.fromkeys(unit for clip in clips for unit in clip.units))
        self._numbers = {unit: number for number, unit in enumerate(units)}
        surveyed = {name: at for at, name in enumerate(unpack_names(model["unit_names"]))}
        known, terms = np.array([surveyed[unit.name] for unit in units]), model["unit_terms"]
        self.table = StateTable(inventory, terms[known], np.array([unit.form for unit in units]))
        self.scorer = Scorer(self.table, model) if "term_vectors" in model else None
        first_counts = offsets(inventory.sizes[inventory.term_bases[terms[:, 0]]])
        self._counted = first_counts[known][self.table.units] + self.table.places
        dims, states = len(model["mean"]), inventory.state_count
        self.sums: Arrays = {
            "units": np.zeros(first_counts[-1], np.float32),
            "terms": np.zeros((inventory.first_rows[-1], dims), np.float32),
            "states": np.zeros((states, len(block_pairs(dims, block)[0]) + dims + 1)),
            "moves": np.zeros((states, FORMS, 3)),
        }

    def add(self, clip: Labelled, frames: Frames, weight: float, pinned: str) -> Array:
        """Align a clip and add it to the sums. Gives each frame's row in the table."""
        from .gaussian_kernels import add_rows, expanded

        table, products = self.table, expanded(frames, self._block)
        units = np.array([self._numbers[unit] for unit in clip.units])
        chain, shapes = table.rows_of(units), table.inventory.shapes[table.bases[units]]
        path = np.zeros(0, np.int64)
        if self.scorer is None:
            # The pause's components start as bands of loudness.
            components = np.digitize(frames[:, 0], np.linspace(-1.6, 0, PAUSE_STATES - 1))
        else:
            costs, components = self.scorer.chain_costs(frames, products, chain)
            if pinned != "nothing":
                bounds = clip.bounds(shapes, table.sizes[units], pinned == "syllables")
                path = self.scorer.path(costs, chain, bounds)
            path = path if len(path) else self.scorer.path(costs, chain)
        path = path if len(path) else clip.even_path(shapes)
        rows = chain[path]
        states, terms = table.states[rows], table.term_rows(rows)
        moves = (states[:-1], table.forms[rows[:-1]], np.diff(path).clip(0, 2))
        np.add.at(self.sums["moves"], moves, weight)
        components = np.where(states == 0, components, 0)
        terms[:, 0] += components
        np.add.at(self.sums["units"], self._counted[rows] + components, np.float32(weight))
        add_rows(self.sums["terms"], terms, frames, weight)
        add_rows(self.sums["states"], (states + components)[:, None], products, weight)
        return np.asarray(rows)

"""Growing the network: an automaton for each sequence that it misses (Więźlak, section 4.2)."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Arrays, offsets_from
from ...columns import Columns, ColumnStep
from ...packing import Packed
from ...ragged import in_groups, rows_between, unrolled
from ...sampling import thinned
from ...settings import Settings
from ...training import FEATURES, Context, Statistics
from .automata import Automata
from .describer import GROUP_FRAMES, Describer
from .front_end import FIRST_CENTRE_S
from .grown import ANY_ANCHOR, STATES_PER_LABEL
from .growth_estimation import estimated
from .growth_samples import Key, Samples, reference_rows, samples_of


class Growth(Settings):
    """How the network grows on the training clips."""

    automata: int = Field(0, ge=0, le=1000)
    """At most this many automata are added, one for each sequence of obstruents that the network
    misses, and the lengths of RS and RC are fitted. With 0, the network stays as it is given."""
    min_misses: int = Field(5, ge=1)
    """A sequence gets an automaton only if the network misses it in this many training clips."""
    clips: int = Field(2000, ge=1)
    """The network grows on at most this many clips, drawn at random."""


class GrowNetwork(ColumnStep):
    """Fits a ``GrownNetwork`` to a sample of the training clips and their reference segments."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "automata"
    batching: ClassVar[Literal["words"]] = "words"
    needs_annotations: ClassVar[bool] = True

    aligner: Aligner
    automata: Automata
    growth: Growth

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def clips_per_word(self) -> int | None:
        return -(-self.growth.clips // 5)

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        clips = thinned(clips, context, 2 * self.growth.clips)
        if not clips:
            return Statistics()
        packed = clips.streams[FEATURES]
        references, counts = reference_rows(
            self.aligner.batch_times(model, clips, context),
            clips.annotated.onsets_s[FEATURES] + FIRST_CENTRE_S,
        )
        sizes = np.column_stack([packed.lengths, counts])
        return Statistics(rows={"frames": packed.frames, "references": references, "sizes": sizes})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        rows, describer = statistics.rows, Describer(self.automata, model["edges"])
        frames, references = (offsets_from(sizes) for sizes in rows["sizes"].T)
        drawn = np.random.default_rng(context.seed).permutation(len(rows["sizes"]))
        drawn = drawn[: self.growth.clips]
        clips = Packed(rows["frames"], frames).take(drawn)
        keys, parts = [], []
        for group in in_groups(clips, GROUP_FRAMES):
            first, last = references[drawn[group]], references[drawn[group] + 1]
            own = rows["references"][rows_between(first, last)]
            own_keys, samples = samples_of(describer, clips[group], own, last - first)
            keys += own_keys
            parts.append(samples)
        members: dict[Key, list[int]] = defaultdict(list)
        for at, key in enumerate(keys):
            members[key].append(at)
        samples = Samples.joined(parts)
        chosen = self._chosen(samples, members)
        return model | estimated(chosen, samples, members, context.seed).arrays()

    def _chosen(self, samples: Samples, members: dict[Key, list[int]]) -> dict[Key, Samples]:
        """The sequences that are missed most, and in their regions one automaton for the rest."""
        misses = Counter({key: int(samples.missed[own].sum()) for key, own in members.items()})
        chosen = {
            key: samples.take(members[key])
            for key, count in misses.most_common(self.growth.automata)
            if count >= self.growth.min_misses and key.sequence is not None
        }
        for region in sorted({key.region for key in chosen}):
            keys = [key for key in members if key.region == region and key not in chosen]
            rest = samples.take([at for key in keys for at in members[key]])
            own, at = unrolled(rest.lengths)
            spread = at * 2 * STATES_PER_LABEL // rest.lengths[own]
            chosen[Key(region, ANY_ANCHOR, None)] = replace(rest, states=spread)
        return chosen

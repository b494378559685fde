"""Energy-time profile templates (Ching, Lai and Chan): whole words, compared without warping."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field

from ...alignment import run_edges, timed
from ...arrays import Array, Arrays, Audio, Frames
from ...clustering.kmeans import Clustering, cluster, unwarped_averages
from ...clustering.template_set import Templates
from ...columns import Columns, ColumnStep
from ...decision import ConfidenceKind
from ...features.front_end import FrontEnd
from ...packing import Packed
from ...recognizer import Matcher, Measures, Recognizer, Search
from ...training import FEATURES, Context, Statistics, Step, Streams
from ...vocabulary import PhoneTime
from .front_end import RATE_HZ, Profiles

Unit: TypeAlias = Literal["matrices", "bands", "frames"]


class ProfileClustering(Clustering):
    """How each word's profiles become templates."""

    unit: Unit = "matrices"
    """What is clustered: whole matrices (M1), each band (M2) or each time frame (M3)."""
    count: int = Field(16, ge=0)
    """The largest number of templates for a word, or for one band or frame of it. With 0, every
    training clip is a template."""
    threshold: float = Field(0.0, ge=0)
    """Splitting stops once no cluster is wider than this distance per element. With 0, it goes on
    until there are ``count`` templates."""
    min_count: int = Field(2, ge=1)
    """The smallest number of templates when a threshold is set."""


def parts_of(profiles: Array, unit: Unit) -> Array:
    """``(clips, segments, bands)`` as ``(clips, parts, elements)``; each part is matched apart."""
    if unit == "matrices":
        profiles = profiles.reshape(len(profiles), 1, -1)
    elif unit == "bands":
        profiles = profiles.swapaxes(1, 2)
    return np.ascontiguousarray(profiles, np.float32)


class ProfileSpace:
    """Distance (2) per element, so that one threshold serves matrices, bands and frames."""

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        return self.distances(patterns, patterns)

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        from .distance import profile_distances

        references = Packed.of(centres).frames.reshape(len(centres), -1).T.copy()
        queries = Packed.of(patterns).frames.reshape(len(patterns), -1)
        return profile_distances(queries, references) / len(references)

    averages = staticmethod(unwarped_averages)


class ClusterProfiles(ColumnStep):
    """Modified K-means on each part of each word."""

    stage: ClassVar[str] = "cluster"
    batching: ClassVar[Literal["words"]] = "words"

    clustering: ProfileClustering

    def clips_per_word(self) -> int | None:
        return self.clustering.most_clips

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        centres: dict[int, list[Frames]] = {}
        numbers = []
        for word, group in clips.by_word(context.vocabulary).items():
            frames = group.streams[FEATURES].frames
            parts = parts_of(frames.reshape(len(group), -1, frames.shape[1]), self.clustering.unit)
            for part in range(parts.shape[1]):
                patterns = Packed(parts[:, part].copy(), np.arange(len(group) + 1))
                found = cluster(patterns, ProfileSpace(), self.clustering).centres
                centres.setdefault(word, []).extend(found)
                numbers += [part] * len(found)
        if not numbers:
            return Statistics()
        return Statistics(rows=Templates.statistics(centres).rows | {"parts": np.array(numbers)})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        return model | Templates.arrays(statistics) | {"parts": statistics.rows["parts"]}


class ProfileTemplates(Recognizer):
    """Templates of energy-time profiles, matched segment by segment."""

    confidence_kind: ClassVar[ConfidenceKind] = "ratio"
    has_measures: ClassVar[bool] = True

    features: Profiles = Profiles()
    templates: ProfileClustering = ProfileClustering()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {FEATURES: self.features}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return [ClusterProfiles(clustering=self.templates)]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return ProfileMatcher(model, self.templates.unit, len(context.vocabulary), self.features)


class ProfileMatcher(Matcher):
    """A word costs the distance of its nearest templates."""

    def __init__(self, model: Arrays, unit: Unit, word_count: int, features: Profiles) -> None:
        vectors, words, parts = model["frames"], model["words"], model["parts"]
        counts = np.zeros((parts.max() + 1, word_count), np.int64)
        np.add.at(counts, (parts, words), 1)
        self._unit, self._features = unit, features
        self._counts = counts
        self._offsets = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        # Whole vectors of lanes spare the kernel its slow scalar remainder.
        lanes = 16 * -(-int(self._offsets.max()) // 16)
        self._references = np.ones((len(counts), vectors.shape[1], lanes), np.float32)
        for part, references in enumerate(self._references):
            own = np.flatnonzero(parts == part)
            references[:, : len(own)] = vectors[own[np.argsort(words[own], kind="stable")]].T

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        from .distance import lowest_profile_costs

        queries = parts_of(np.array([clip[FEATURES] for clip in clips]), self._unit)
        depth = min(search.neighbours, int(self._counts.max()))
        return lowest_profile_costs(queries, self._references, self._offsets, depth)

    def segments(self, audio: Audio) -> Sequence[PhoneTime]:
        """The word's equal parts, each named after its strongest band."""
        speech = self._features.endpoints.find(audio, RATE_HZ)
        if speech is None:
            return ()
        runs = _strongest_bands(self._features.analyze(speech.audio.samples))
        shift_s = speech.audio.duration_s / (self._features.segments + 1)
        return timed(runs, speech.onset_s + shift_s, shift_s)

    def expected(self, word: int) -> Sequence[str]:
        """The strongest bands of the mean of the word's templates."""
        if not self._counts[:, word].all():
            return ()
        lanes = self._offsets[:, word : word + 2]
        parts = np.array(
            [own[:, a:b].mean(axis=1) for own, (a, b) in zip(self._references, lanes, strict=True)]
        )
        profile = parts.T if self._unit == "bands" else parts.reshape(self._features.segments, -1)
        return [name for _, _, name in _strongest_bands(profile)]

    def model_measures(self) -> Measures:
        sets = int(np.count_nonzero(self._counts))
        return {"templates a word": (int(self._counts.sum()), sets)}


def _strongest_bands(profile: Frames) -> list[tuple[int, int, str]]:
    """Runs of segments with the same strongest band, B1 being the lowest."""
    bands = 1 + profile[:, 1:].argmax(axis=1)
    return [
        (start, stop, f"B{bands[start]}") for start, stop in pairwise(run_edges(bands).tolist())
    ]

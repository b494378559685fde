"""A trained system on its own: loading it, and recognising with it as an evaluation would."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...stages.arrays import Array, Arrays, Audio, Frames
from ...stages.decision import REJECTED, short_lists
from ...stages.errors import InputError
from ...stages.recognizer import Matcher, Recognizer, Search
from ...stages.settings import Settings
from ...stages.training import Context, Streams
from ...storage import locations
from ...storage.audio import Unreadable, read_clips, read_features
from ...storage.corpora import Clip
from ...storage.locations import Location
from ...storage.models import read_model, write_model
from ...storage.store import Entry
from ..common.errors import blamed_on
from ..common.messages import listed
from ..common.versions import package_versions
from ..config.registry import plugin_names, plugin_versions
from ..config.systems import System, build_system
from ..data.audio_entries import sound_hash
from ..graphs.context import vocabulary_entry, vocabulary_of
from ..graphs.matching import score_clips

BATCH_CLIPS = 256
_PARTS = ("recognizer", "preselector")


@dataclass(frozen=True)
class Recognition:
    """A model's answer for one file."""

    path: str
    word: str
    """Empty when the clip is rejected or cannot be read."""
    margin: float
    ranking: Sequence[tuple[str, float]]
    """The best words and their costs, lowest first."""
    problem: str = ""
    """Why the file cannot be read."""


@dataclass(frozen=True, repr=False)
class Model:
    """A trained system, as ``train`` and ``load_model`` return it."""

    system: System
    arrays: Sequence[Arrays]
    """For each of the system's recognisers: the main one, then any preselector."""
    contexts: Sequence[Context]
    corpus: Mapping[str, Any]
    """What it was trained on: counts, a fingerprint, and ``dims`` (0 for audio)."""
    warnings: Sequence[str] = ()

    @property
    def words(self) -> tuple[str, ...]:
        return self.contexts[0].vocabulary.words

    def recognize(
        self,
        *files: Location,
        top: int = 5,
        adapt: bool | None = None,
        channel: int | None = None,
    ) -> list[Recognition]:
        """Rank the words for each file.

        Args:
            *files: Recordings of one word each, or ``.npy`` files for a model trained on features.
            top: How many words each ranking holds.
            adapt: Whether to take all the files for one speaker's and adapt to them. By default it
                does so if the model was trained with ``adapt``.
            channel: The only channel to use, counted from 1.

        Returns:
            One answer for each file, in order. A file that cannot be read gets a ``problem``.

        Raises:
            InputError: ``top`` is below 1, or the model was not trained to adapt.
        """
        if top < 1:
            raise InputError(f"top cannot be {top}; it should be 1 or more.")
        if adapt and not self.system.adapt:
            raise InputError("This model was trained without --adapt: train it again with it.")
        adapt = self.system.adapt if adapt is None else adapt
        paths = [os.fspath(file) for file in files]
        size = max(len(paths), 1) if adapt else BATCH_CLIPS
        with threadpool_limits(1):
            return [
                recognition
                for start in range(0, len(paths), size)
                for recognition in self._batch(paths[start : start + size], top, adapt, channel)
            ]

    def save(self, location: Location) -> None:
        """Write the model as one self-contained file at a path or URL.

        Raises:
            InputError: Something other than an earlier model is there.
        """
        context = self.contexts[0]
        header = {
            "system": self.system.name,
            "recipe": self.system.recipe,
            "corpus": self.corpus,
            "rate_hz": context.rate_hz,
            "speaker_count": context.speaker_count,
            "seed": context.seed,
            "algorithms": [[type(s).__name__, s.version] for s in _stages(self.system, context)],
            "versions": package_versions() | plugin_versions(self.system.recognizers),
        }
        parts = dict(zip(_PARTS, self.arrays, strict=False))
        for name, own in zip(_PARTS, self.contexts, strict=False):
            parts[f"{name}-vocabulary"] = vocabulary_entry(own.vocabulary).arrays
        write_model(locations.absolute(location), header, parts)

    @cached_property
    def _matchers(self) -> list[Matcher]:
        matchers = []
        for recognizer, arrays, context in zip(
            self.system.recognizers, self.arrays, self.contexts, strict=True
        ):
            with blamed_on(recognizer, "its trained model"):
                matchers.append(recognizer.matcher(dict(arrays), context))
        return matchers

    def _batch(
        self, paths: Sequence[str], top: int, adapt: bool, channel: int | None
    ) -> list[Recognition]:
        clips = [Clip(path, locations.absolute(path), "", "") for path in paths]
        decoded = self._features(clips) if self.corpus["dims"] else read_clips(clips, channel)
        found = {
            row: Recognition(paths[row], "", 0.0, [], item.reason)
            for row, item in enumerate(decoded)
            if isinstance(item, Unreadable)
        }
        sounds = {row: item for row, item in enumerate(decoded) if not isinstance(item, Unreadable)}
        # Adaptation gets the clips in the order that it does in an evaluation.
        rows = sorted(sounds, key=lambda row: sound_hash(sounds[row])) if adapt else list(sounds)
        if rows:
            costs = self._costs([sounds[row] for row in rows], [paths[row] for row in rows], adapt)
            decided = self.system.decision.decide(costs)
            columns = (decided.scores, decided.predicted, decided.margin.round(6))
            for row, scores, word, margin in zip(rows, *columns, strict=True):
                best = np.argsort(scores, kind="stable")[:top]
                ranking = [(self.words[w], float(scores[w])) for w in best if scores[w] < np.inf]
                answer = "" if word == REJECTED else self.words[word]
                found[row] = Recognition(paths[row], answer, float(margin), ranking)
        return [found[row] for row in range(len(paths))]

    def _features(self, clips: Sequence[Clip]) -> list[Frames | Unreadable]:
        dims = self.corpus["dims"]
        return [
            item
            if isinstance(item, Unreadable) or item.shape[1] == dims
            else Unreadable(f"it has {item.shape[1]} dimensions, and the model takes {dims}")
            for item in read_features(clips)
        ]

    def _costs(self, sounds: Sequence[Audio | Frames], names: Sequence[str], adapt: bool) -> Array:
        def scored(part: int, search: Search) -> Array:
            recognizer = self.system.recognizers[part]
            clips = [self._streams(recognizer, *pair) for pair in zip(sounds, names, strict=True)]
            speakers = np.zeros(len(clips), int) if adapt else None
            matcher, count = self._matchers[part], len(self.words)
            return score_clips(recognizer, matcher, clips, names, count, search, speakers)

        kept = None
        if chooser := self.system.preselector:
            scores = chooser.decision.decide(scored(1, Search(chooser.decision.k))).scores
            kept = short_lists(scores, chooser.count(len(self.words)))
        return scored(0, Search(self.system.decision.k, kept))

    def _streams(self, recognizer: Recognizer, sound: Audio | Frames, name: str) -> Streams | None:
        front_ends, streams = recognizer.front_ends(self.contexts[0].rate_hz), {}
        for stream in recognizer.test_streams():
            with blamed_on(front_ends[stream], name):
                own = (
                    front_ends[stream].extract(sound).frames if isinstance(sound, Audio) else sound
                )
            streams[stream] = np.array(own, np.float32, order="C")
        return streams if all(map(len, streams.values())) else None

    def __repr__(self) -> str:
        return f"<Model {self.system.name}: {len(self.words):,} words>"


def load_model(model: Location, *, allow_plugins: bool = False) -> Model:
    """Read a model file.

    Args:
        model: The path or URL of a file that ``train`` or ``Model.save`` wrote.
        allow_plugins: Whether the model may name plug-ins, whose code is then imported.

    Returns:
        The model. Its ``warnings`` say if its code has changed since it was trained.

    Raises:
        InputError: The file is damaged, is no model, or needs a plug-in that is not allowed.
    """
    where = os.fspath(model)
    header, parts = read_model(where)
    try:
        check_plugins(header["recipe"], f"The model {where}", allow_plugins)
        system = build_system(header["system"], header["recipe"])
        names = _PARTS[: len(system.recognizers)]
        facts = [int(header[name]) for name in ("rate_hz", "speaker_count", "seed")]
        contexts = [Context(vocabulary_of(Entry(parts[f"{n}-vocabulary"])), *facts) for n in names]
        corpus = {**header["corpus"], "dims": int(header["corpus"]["dims"])}
        stages = {type(stage).__name__: stage for stage in _stages(system, contexts[0])}
        changed = not all(
            name in stages and stages[name].reads(version) for name, version in header["algorithms"]
        )
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(f"The model {where} is damaged ({error!r}): train it again.") from error
    warning = (
        f"The code of {system.name} has changed since {where} was trained, so its answers may "
        "differ: train it again."
    )
    arrays = [parts.get(name, {}) for name in names]
    return Model(system, arrays, contexts, corpus, [warning] if changed else [])


def check_plugins(recipe: Mapping[str, Any], what: str, allowed: bool) -> None:
    """Refuse a recipe from a file that would import code that the user did not name."""
    if (names := plugin_names(recipe)) and not allowed:
        raise InputError(
            f"{what} needs the plug-in {listed(names)}, and importing that runs its code: if you "
            "trust it, add --allow-plugins (allow_plugins=True in Python)."
        )


def _stages(system: System, context: Context) -> list[Settings]:
    """Every stage that shapes the model or reads it."""
    return [
        stage
        for recognizer in system.recognizers
        for stage in (
            recognizer,
            *recognizer.front_ends(context.rate_hz).values(),
            *recognizer.training_steps(system.adapt),
        )
    ]

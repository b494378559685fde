"""A trained system on its own: loading it, and recognising with it as an evaluation would."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...stages.arrays import Array, Arrays, Audio, Frames
from ...stages.confidence import judge
from ...stages.decision import short_lists
from ...stages.errors import InputError
from ...stages.fusion import fuse
from ...stages.pretrained.checkpoints import is_hub_name
from ...stages.pretrained.settings import Pretrained
from ...stages.recognizer import Recognizer, Search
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
from ..config import recipes
from ..config.registry import plugin_names, plugin_versions
from ..config.systems import System, build_system
from ..data.audio_entries import sound_hash
from ..graphs.context import vocabulary_entry, vocabulary_of
from ..graphs.features import extract_clips
from ..graphs.matching import score_clips

BATCH_CLIPS = 256
# In a model file, the parts of a system go by their prefix in the recipe, but for these two.
_PART_NAMES = {"": "recognizer", "preselect.": "preselector"}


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
    top_word: str = ""
    """The best word before any rejection."""
    confidence: float | None = None
    """In ``top_word``, as in an evaluation's predictions."""


@dataclass(frozen=True, repr=False)
class Model:
    """A trained system, as ``train`` and ``load_model`` return it."""

    system: System
    arrays: Sequence[Arrays]
    """For each of the system's parts: itself, any members, then any preselector."""
    contexts: Sequence[Context]
    corpus: Mapping[str, Any]
    """What it was trained on: counts, a fingerprint, and ``dims`` (0 for audio)."""
    warnings: Sequence[str] = ()
    threshold: float | None = None
    """The confidence that an answer must exceed, if it was trained with ``open_set``."""
    far: float | None = None
    """The false-accept rate that the threshold was set for."""

    @property
    def words(self) -> tuple[str, ...]:
        return self.contexts[0].vocabulary.words

    def recognize(
        self,
        *files: Location,
        top: int = 5,
        adapt: bool | None = None,
        channel: int | None = None,
        threshold: float | None = None,
    ) -> list[Recognition]:
        """Rank the words for each file.

        Args:
            *files: Recordings of one word each, or ``.npy`` files for a model trained on features.
            top: How many words each ranking holds.
            adapt: Whether to take all the files for one speaker's and adapt to them. By default it
                does so if the model was trained with ``adapt``.
            channel: The only channel to use, counted from 1.
            threshold: The confidence that an answer must exceed, in place of the model's own.
                Minus infinity accepts every best word.

        Returns:
            One answer for each file, in order. A file that cannot be read gets a ``problem``.

        Raises:
            InputError: ``top`` is below 1, or the model was not trained to adapt.
        """
        if top < 1:
            raise InputError(f"top cannot be {top}; it should be 1 or more.")
        if adapt and not self.system.adapt:
            raise InputError("This model was trained without --adapt: train it again with it.")
        if threshold is not None and math.isnan(threshold):
            raise InputError("threshold cannot be NaN; it should be a confidence, such as 0.3.")
        threshold = self.threshold if threshold is None else threshold
        adapt = self.system.adapt if adapt is None else adapt
        paths = [os.fspath(file) for file in files]
        size = max(len(paths), 1) if adapt else BATCH_CLIPS
        with threadpool_limits(1):
            return [
                recognition
                for start in range(0, len(paths), size)
                for recognition in self._batch(
                    paths[start : start + size], top, adapt, channel, threshold
                )
            ]

    def save(self, location: Location) -> None:
        """Write the model as one self-contained file at a path or URL.

        Raises:
            InputError: Something other than an earlier model is there.
        """
        context, models = self.contexts[0], self.system.pretrained
        header = {
            "system": self.system.name,
            "recipe": self.system.recipe,
            "corpus": self.corpus,
            "rate_hz": context.rate_hz,
            "speaker_count": context.speaker_count,
            "seed": context.seed,
            "algorithms": [[type(s).__name__, s.version] for s in _stages(self.system, context)],
            "versions": package_versions(models) | plugin_versions(self.system.recognizers),
            "threshold": None if self.threshold is None else str(self.threshold),  # It may be -inf.
            "far": self.far,
            "weights": {model.model: model.checksum for model in models if model.checksum},
        }
        parts = dict(zip(_part_names(self.system), self.arrays, strict=True))
        for name, own in zip(_part_names(self.system), self.contexts, strict=True):
            parts[f"{name}-vocabulary"] = vocabulary_entry(own.vocabulary).arrays
        write_model(locations.absolute(location), header, parts)

    @cached_property
    def _loaded(self) -> dict[int, Any]:
        """By the ``id`` of each part: a fusion's weights, or a recogniser's matcher."""
        loaded: dict[int, Any] = {}
        parts = self.system.parts().values()
        for part, arrays, context in zip(parts, self.arrays, self.contexts, strict=True):
            with blamed_on(part.recognizer, "its trained model"):
                own = dict(arrays)
                loaded[id(part)] = own if part.members else part.recognizer.matcher(own, context)
        return loaded

    def _batch(
        self,
        paths: Sequence[str],
        top: int,
        adapt: bool,
        channel: int | None,
        threshold: float | None,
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
            verdicts = judge(decided, self.system.confidence_kind, threshold)
            names, margins = (*self.words, ""), decided.margin.round(6).tolist()  # Rejected is -1.
            for at, (row, scores) in enumerate(zip(rows, decided.scores, strict=True)):
                best = np.argsort(scores, kind="stable")[:top]
                sureness = float(verdicts.confidence[at])
                found[row] = Recognition(
                    paths[row],
                    names[verdicts.predicted[at]],
                    margins[at],
                    [(self.words[w], float(scores[w])) for w in best if scores[w] < np.inf],
                    top_word=names[verdicts.top_word[at]],
                    confidence=None if math.isnan(sureness) else sureness,
                )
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
        def costs(system: System, kept: Array | None) -> Array:
            if chooser := system.preselector:
                kept = short_lists(scores(chooser.system, None), chooser.count(len(self.words)))
            loaded, recognizer = self._loaded[id(system)], system.recognizer
            if system.members:
                fused = fuse(loaded, [scores(member, kept) for member in system.members])
                return fused if kept is None else np.where(kept[:, :, None], fused, np.inf)
            clips, search = (
                self._streams(recognizer, sounds, names),
                Search(system.decision.k, kept),
            )
            speakers = np.zeros(len(clips), int) if adapt else None
            return score_clips(recognizer, loaded, clips, names, len(self.words), search, speakers)

        def scores(system: System, kept: Array | None) -> Array:
            return system.decision.decide(costs(system, kept)).scores

        return costs(self.system, None)

    def _streams(
        self, recognizer: Recognizer, sounds: Sequence[Any], names: Sequence[str]
    ) -> list[Streams | None]:
        front_ends = recognizer.front_ends(self.contexts[0].rate_hz)
        clips: list[dict[str, Frames]] = [{} for _ in sounds]
        for stream in recognizer.test_streams():
            frames = sounds
            if not self.corpus["dims"]:
                frames = [f.frames for f in extract_clips([front_ends[stream]], sounds, names)[0]]
            for clip, own in zip(clips, frames, strict=True):
                clip[stream] = np.array(own, np.float32, order="C")
        return [clip if all(map(len, clip.values())) else None for clip in clips]

    def __repr__(self) -> str:
        return f"<Model {self.system.name}: {len(self.words):,} words>"


def load_model(
    model: Location,
    *,
    allow_plugins: bool = False,
    encoder: Location | Sequence[Location] | None = None,
) -> Model:
    """Read a model file.

    Args:
        model: The path or URL of a file that ``train`` or ``Model.save`` wrote.
        allow_plugins: Whether the model may name plug-ins, whose code is then imported.
        encoder: Where its pretrained model is now, if that has moved since training. A list gives
            the folders of several.

    Returns:
        The model. Its ``warnings`` say if its code has changed since it was trained.

    Raises:
        InputError: The file is damaged, is no model, needs a plug-in that is not allowed, or
            was trained with other pretrained weights than those at hand.
    """
    where = os.fspath(model)
    header, parts = read_model(where)
    folders = [encoder] if isinstance(encoder, str | os.PathLike) else encoder or ()
    try:
        check_plugins(header["recipe"], f"The model {where}", allow_plugins)
        system = _with_same_weights(header, where, [os.fspath(own) for own in folders])
        names = _part_names(system)
        facts = [int(header[name]) for name in ("rate_hz", "speaker_count", "seed")]
        contexts = [Context(vocabulary_of(Entry(parts[f"{n}-vocabulary"])), *facts) for n in names]
        corpus = {**header["corpus"], "dims": int(header["corpus"]["dims"])}
        threshold = None if header.get("threshold") is None else float(header["threshold"])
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
    return Model(
        system, arrays, contexts, corpus, [warning] if changed else [], threshold, header.get("far")
    )


def _with_same_weights(header: Mapping[str, Any], where: str, folders: Sequence[str]) -> System:
    """The saved system, with the very weights that it was trained with."""
    recipe, hashes = header["recipe"], dict(header.get("weights", {}))
    say = partial(print, file=sys.stderr)
    for moved_to in folders:
        found = Pretrained(model=moved_to).pinned(say)
        if found.checksum not in hashes.values():
            raise InputError(f"{where} was not trained with the weights in {moved_to}.")
        for key, name in recipes.flatten(recipe).items():
            if key.endswith(".model") and hashes.get(name) == found.checksum:
                recipe = recipes.merged(recipe, recipes.nest(key, found.model))
        hashes[found.model] = found.checksum
    system = build_system(header["system"], recipe)
    if not hashes:
        return system
    for model in system.pretrained:
        if not (is_hub_name(model.model) or os.path.isdir(model.model)):
            raise InputError(
                f"{where} needs the model in {model.model}: give --encoder its folder."
            )
    system = system.with_weights(say)
    if changed := [m.model for m in system.pretrained if hashes[m.model] != m.checksum]:
        raise InputError(
            f"{where} was trained with other weights than {changed[0]} now holds: give --encoder a "
            "folder with those, or train it again."
        )
    return system


def _part_names(system: System) -> list[str]:
    return [_PART_NAMES.get(prefix, prefix.rstrip(".")) for prefix in system.parts()]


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

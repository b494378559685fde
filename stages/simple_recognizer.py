"""The short way to write a recogniser: fit on all clips at once, then score one clip at a time."""

import contextlib
import threading
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Arrays, Frames
from .features.front_end import FrontEnd
from .features.mel import Mel, MelUnlessGiven
from .recognizer import Matcher, Recognizer, Search
from .training import FEATURES, Context, Example, Statistics, Step, Streams


class SimpleRecognizer(Recognizer):
    """Write ``costs``, and ``fit`` if it learns. Fields are its settings."""

    takes_any_features: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = False
    """Whether several threads may call ``costs`` with one loaded model at once."""

    features: MelUnlessGiven = Mel()

    def fit(self, clips: list[Frames], labels: Array, context: Context) -> Mapping[str, ArrayLike]:
        """Train on all the clips of a fold at once.

        Args:
            clips: Each training clip's ``(frames, dims)`` features.
            labels: Each clip's index in ``context.vocabulary.words``.
            context: The vocabulary, the sampling rate and the run's seed.

        Returns:
            The model, as numeric arrays under names made of letters, digits and inner ``_``.
        """
        return {}

    def load(self, model: Arrays, context: Context) -> Any:
        """Prepare a trained model for ``costs``, once in each process.

        Args:
            model: A copy of the arrays that ``fit`` returned.
            context: The vocabulary, the sampling rate and the run's seed.

        Returns:
            Any object. It is handed to ``costs`` and is never stored.
        """
        return model

    @abstractmethod
    def costs(self, model: Any, frames: Frames) -> ArrayLike:
        """Score one clip.

        Args:
            model: What ``load`` returned.
            frames: The clip's ``(frames, dims)`` features.

        Returns:
            One cost for each word of the vocabulary. Lower is better, and infinity means "not
            ranked".
        """

    def costs_among(self, model: Any, frames: Frames, wanted: Array) -> ArrayLike:
        """Score one clip behind a preselector. Override it if skipping words saves time.

        Args:
            model: What ``load`` returned.
            frames: The clip's ``(frames, dims)`` features.
            wanted: A boolean for each word, true for those on the short list.

        Returns:
            One cost for each word of the vocabulary. Only the wanted ones are read.
        """
        return self.costs(model, frames)

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {FEATURES: self.features.at_rate(rate_hz)}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        learns = self.needs_training and type(self).fit is not SimpleRecognizer.fit
        return [Fit(recognizer=self)] if learns else []

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        # Copies, because the store's arrays are shared with every other task.
        loaded = self.load({name: array.copy() for name, array in model.items()}, context)
        return _ClipByClip(self, loaded, len(context.vocabulary))


class Fit(Step):
    """Gathers every training clip in one task, and hands them to the recogniser."""

    batching: ClassVar[Literal["clips"]] = "clips"

    recognizer: SimpleRecognizer

    def title(self) -> str:
        return self.recognizer.title()

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        index = context.vocabulary.index
        known = [example for example in examples if example.word in index]
        if not known:
            return Statistics()
        clips = [example.streams[FEATURES] for example in known]
        return Statistics(
            rows={
                "frames": np.concatenate(clips),
                "lengths": np.array([len(clip) for clip in clips]),
                "labels": np.array([index[example.word] for example in known]),
            }
        )

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        rows = statistics.rows
        if not rows:
            raise ValueError("no training clip says a word of the vocabulary")
        clips = np.split(rows["frames"].copy(), np.cumsum(rows["lengths"])[:-1])
        fitted = self.recognizer.fit(clips, rows["labels"].copy(), context)
        if not isinstance(fitted, Mapping):
            raise TypeError(
                f"fit returned a {type(fitted).__name__}, not a dictionary of numeric arrays; "
                "objects belong in load"
            )
        arrays = {name: np.asarray(value) for name, value in fitted.items()}
        for name, array in arrays.items():
            if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
                raise TypeError(f"fit named an array {name!r}; use letters, digits and inner _")
            if array.dtype.kind not in "biuf":
                raise TypeError(
                    f"fit returned {name!r} as {array.dtype}, but a model holds only numeric "
                    "arrays; objects belong in load"
                )
        return arrays


class _ClipByClip(Matcher):
    def __init__(self, recognizer: SimpleRecognizer, model: Any, word_count: int) -> None:
        self._recognizer, self._model, self._word_count = recognizer, model, word_count
        self._turn = contextlib.nullcontext() if recognizer.thread_safe else threading.Lock()

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        costs = np.empty((len(clips), self._word_count), np.float32)
        for row, clip in enumerate(clips):
            frames = clip[FEATURES].copy()
            with self._turn:
                if search.short_lists is None:
                    own = self._recognizer.costs(self._model, frames)
                else:
                    own = self._recognizer.costs_among(self._model, frames, search.short_lists[row])
                if np.shape(own) != (self._word_count,):
                    raise ValueError(
                        f"costs has the shape {np.shape(own)}, but needs one number for each of "
                        f"the {self._word_count:,} words"
                    )
                costs[row] = own
        return costs

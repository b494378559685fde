"""What the pipeline asks of a recogniser. A preselector is a recogniser too."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from .arrays import Array, Arrays, Audio, Frames
from .decision import ConfidenceKind
from .features.front_end import FrontEnd
from .settings import Settings
from .training import FEATURES, Context, Example, Step, Streams
from .vocabulary import PhoneTime, Vocabulary

Measures: TypeAlias = dict[str, tuple[int, int]]
"""Named ratios as (numerator, denominator). A name that ends in ``%`` is shown as a share."""


@dataclass(frozen=True)
class Search:
    """What the decision needs from a matcher."""

    neighbours: int = 1
    """How many of each word's lowest costs to return."""
    short_lists: Array | None = None
    """Bool ``(clips, words)``: the words that the preselector kept."""


@dataclass(frozen=True)
class Alignment:
    """How a clip lines up with a word's model, for the report."""

    frame_costs: Frames
    """``(clip frames, model frames)``."""
    path: Array
    """``(steps, 2)`` positions in ``frame_costs``."""


class Matcher(ABC):
    """A trained model, ready to score. It never sees a label, and threads share it."""

    @abstractmethod
    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        """Score clips against every word. A clip's row must not depend on the other clips.

        Args:
            clips: Each clip's frames, by the name of the stream. All of them hold speech.
            search: How many costs a word are wanted, and the preselector's short lists. Words off a
                short list may be skipped, because they are masked afterwards.

        Returns:
            Float32 ``(clips, words)`` or ``(clips, words, n)``. Lower is better, and infinity means
            "not ranked". The third axis holds a word's lowest costs in rising order, where it has
            several templates.
        """

    def adapted(self, clips: Sequence[Streams], search: Search) -> "Matcher":
        """Adapt to one speaker, without labels. It is called only under ``--adapt``.

        Args:
            clips: All the speaker's test clips. There may be only one, and they may cover only a
                few of the words.
            search: What ``costs`` will be asked for these clips.

        Returns:
            A matcher for that speaker. This one must stay unchanged, because threads share it.
        """
        return self

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        """Align a clip with one word's model, for the report's error examples.

        Args:
            clip: The clip's frames, by the name of the stream.
            word: The word's index in the vocabulary.

        Returns:
            The best alignment, or None if there is no path or the method does not align.
        """
        return None

    def segments(self, audio: Audio) -> Sequence[PhoneTime]:
        """Find the segments that the method hears, which the report draws over a spectrogram.

        Args:
            audio: A whole clip, as the front ends get it.

        Returns:
            Labelled stretches, in seconds from the start of the clip. A method that does not
            segment returns none.
        """
        return ()

    def expected(self, word: int) -> Sequence[str]:
        """Spell a word in the labels of ``segments``.

        Args:
            word: The word's index in the vocabulary.

        Returns:
            The labels that a clip of the word should have, in order.
        """
        return ()

    def measures(self, examples: Sequence[Example]) -> Measures:
        """Measure the method's own diagnostics. No prediction uses them.

        Args:
            examples: A batch of test clips with their labels.

        Returns:
            A numerator and a denominator for each name, which are added over batches.
        """
        return {}

    def model_measures(self) -> Measures:
        """Measure diagnostics of the model alone.

        Returns:
            A numerator and a denominator for each name, which are added over folds.
        """
        return {}


class Recognizer(Settings):
    """A method with its settings: each field is one table of a recipe."""

    needs_lexicon: ClassVar[bool] = False
    """Whether it builds words from pronunciations, and so can know words without examples."""
    needs_training: ClassVar[bool] = True
    takes_any_features: ClassVar[bool] = False
    """Whether precomputed features can stand in for its front end."""
    needs_language: ClassVar[bool] = False
    """Whether it reads the words as text, and so needs ``context.vocabulary.language``."""
    fusion_weight: ClassVar[float | None] = None
    """What turns its costs into nats, if that is known. Otherwise a fusion fits its weights."""
    confidence_kind: ClassVar[ConfidenceKind] = "gap"
    """How its costs give a confidence: "ratio" for distances, "absolute" for log posteriors, and
    "gap" for any others."""
    clips_per_task: ClassVar[int | None] = None
    """For a slow matcher, the most test clips in one task, so that a small run uses all cores."""
    has_measures: ClassVar[bool] = False
    """Whether to call its matcher's ``measures`` and ``model_measures``."""

    @abstractmethod
    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        """Name the front ends whose frames the method reads.

        Args:
            rate_hz: The lowest sampling rate among the training clips.

        Returns:
            The front end of each stream. A method with one stream calls it ``"features"``.
        """

    @abstractmethod
    def training_steps(self, adapt: bool) -> Sequence[Step]:
        """List the steps that lead from an empty model to a trained one.

        Args:
            adapt: Whether the model will be adapted to each test speaker.

        Returns:
            The steps in order. Each one gets the model that the one before it returned.
        """

    @abstractmethod
    def matcher(self, model: Arrays, context: Context) -> Matcher:
        """Prepare a trained model for scoring.

        Args:
            model: The arrays that the last training step returned. They must not be changed.
            context: The vocabulary, the sampling rate and the seed of the training.

        Returns:
            A matcher that several threads may use at once.
        """

    def rank_measures(self, vocabulary: Vocabulary, words: Array, ranks: Array) -> Measures:
        """Break the results down in a way that matters for this method.

        Args:
            vocabulary: The candidates.
            words: The index of the true word, for each test clip of a batch whose word is one.
            ranks: That word's rank from 1, with ties counted against it, or 0 if it has none.

        Returns:
            A numerator and a denominator for each name, which are added over batches.
        """
        return {}

    def test_streams(self) -> tuple[str, ...]:
        """Name the streams that the matcher reads.

        Returns:
            Keys of ``front_ends``. Only these are computed for test clips.
        """
        return (FEATURES,)

    def warnings(self, rate_hz: int) -> Sequence[str]:
        """Say what the user should know about running this method on such audio.

        Args:
            rate_hz: The lowest sampling rate in the corpus.

        Returns:
            Whole sentences, which are printed and kept with the result.
        """
        return ()

    def vocabulary_warnings(self, vocabulary: Vocabulary) -> Sequence[str]:
        """Return what the user should know about running this method on these words.

        Raises:
            InputError: The method cannot work with them at all.
        """
        return ()

"""What the pipeline asks of a recogniser. A preselector is a recogniser too."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from .arrays import Array, Arrays, Frames
from .features.front_end import FrontEnd
from .settings import Settings
from .training import FEATURES, Context, Example, Step, Streams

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
        """Score clips, all with speech: float32 ``(clips, words)`` or ``(clips, words, n)``.

        Lower is better, and infinity means "not ranked". The third axis holds a word's lowest
        costs in rising order, where it has several templates. A clip's row must not depend on
        the other clips. Words off the short list may be skipped: they are masked afterwards.
        """

    def adapted(self, clips: Sequence[Streams], search: Search) -> "Matcher":
        """A matcher for the speaker of all these clips. Called only under ``--adapt``."""
        return self

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        """The clip's best alignment with a word, where the method has one."""
        return None

    def measures(self, examples: Sequence[Example]) -> Measures:
        """Diagnostics on labelled test clips, added over batches. No prediction uses them."""
        return {}

    def model_measures(self) -> Measures:
        """Diagnostics of the model alone, added over folds."""
        return {}


class Recognizer(Settings):
    """A method with its settings: each field is one table of a recipe."""

    needs_lexicon: ClassVar[bool] = False
    """Whether it builds words from pronunciations, and so can know words without examples."""
    needs_training: ClassVar[bool] = True
    takes_any_features: ClassVar[bool] = False
    """Whether precomputed features can stand in for its front end."""
    has_measures: ClassVar[bool] = False
    """Whether to call its matcher's ``measures`` and ``model_measures``."""

    @abstractmethod
    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        """Its streams by name, given the lowest sampling rate among the training clips."""

    @abstractmethod
    def training_steps(self, adapt: bool) -> Sequence[Step]:
        """The steps that lead from an empty model to a trained one."""

    @abstractmethod
    def matcher(self, model: Arrays, context: Context) -> Matcher:
        """Prepare a trained model for scoring."""

    def test_streams(self) -> tuple[str, ...]:
        """The streams that the matcher reads."""
        return (FEATURES,)

    def warnings(self, rate_hz: int) -> Sequence[str]:
        """What the user should know about running this method on such audio."""
        return ()

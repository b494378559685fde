"""What every corpus layout is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..feature_sets.layout import FeatureSet

NO_GROUPS: Mapping[str, str] = {}
"""Shared by all clips without groups, which saves 64 bytes a clip."""


@dataclass(frozen=True, slots=True)
class Clip:
    """One spoken word (or training sentence) and where its sound is."""

    path: str
    """The clip's name in every output, unique in its corpus."""
    source: str
    """The absolute path or URL of the file that holds it."""
    speaker: str
    """Empty, in every clip of its corpus, when the speakers are unknown."""
    word: str
    start_s: float | None = None
    """With ``end_s``, the part of a longer recording that is the clip."""
    end_s: float | None = None
    channel: int | None = None
    """The channel that the corpus names for it, counted from 1."""
    split: str = ""
    """``train``, ``dev`` or ``test`` where the corpus fixes a split."""
    groups: Mapping[str, str] = field(default_factory=lambda: NO_GROUPS)
    """Further manifest columns, such as gender or accent."""
    line: int = field(default=0, compare=False)
    """The line of the corpus's listing that gives it, if there is one."""


@dataclass(frozen=True)
class Skipped:
    """A clip or file that takes no part in a run, and why."""

    path: str
    reason: str


@dataclass(frozen=True)
class Corpus:
    """A list of clips. Reading one opens no audio."""

    location: str
    layout: str
    clips: tuple[Clip, ...]
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    precomputed: bool = False
    """Whether the sources are ``.npy`` files or a data set of features, in place of audio."""
    synthetic: bool = False
    """Whether a synthesiser spoke it."""
    listing: str = ""
    """The file that the clips' ``line`` numbers refer to."""
    feature_set: FeatureSet | None = field(default=None, compare=False, repr=False)
    """The data set that holds the clips' frames. A clip's ``line`` is then its row, from 1."""

    @property
    def speakers_known(self) -> bool:
        return any(clip.speaker for clip in self.clips)

"""The settings of dynamic time warping."""

from typing import Literal, TypeAlias

from pydantic import Field

from ..settings import Settings

StepPattern: TypeAlias = Literal["symmetric1", "symmetric2", "itakura", "sakoe-chiba", "asymmetric"]
Metric: TypeAlias = Literal["sqeuclidean", "euclidean", "cosine"]


class Warping(Settings):
    """How two sequences of frames are aligned and scored. Without a path the distance is inf."""

    step: StepPattern = "symmetric2"
    """The step pattern. The one named sakoe-chiba has the slope constraint P = 1."""

    band: float = Field(default=1.0, ge=0.0, le=1.0)
    """The half-width of the band around the diagonal, as a share of the length. 1 is no band."""

    relax: int = Field(default=0, ge=0, lt=2**30)
    """A path may skip this many frames at either end."""

    metric: Metric = "sqeuclidean"
    """The distance between two frames."""

    normalize: bool = True
    """Whether to divide a path's cost by the sum of the two lengths, or by the query's length under
    an asymmetric step pattern."""

    @property
    def symmetric(self) -> bool:
        """Whether swapping query and template leaves the distance unchanged."""
        return self.step not in ("itakura", "asymmetric")

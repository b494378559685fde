"""The settings of dynamic time warping."""

from typing import Literal, TypeAlias

from pydantic import Field

from ..settings import Settings

Step: TypeAlias = Literal["symmetric1", "symmetric2", "itakura", "sakoe-chiba", "asymmetric"]
Metric: TypeAlias = Literal["sqeuclidean", "euclidean", "cosine"]


class Warping(Settings):
    """How two sequences of frames are aligned and scored. Without a path the distance is inf."""

    step: Step = "symmetric2"
    """Step pattern: symmetric1, symmetric2, itakura, sakoe-chiba (P = 1) or asymmetric."""

    band: float = Field(default=1.0, ge=0.0, le=1.0)
    """Half-width of the band around the diagonal, as a share of the length; 1 is no band."""

    relax: int = Field(default=0, ge=0, lt=2**30)
    """Frames that a path may skip at either end."""

    metric: Metric = "sqeuclidean"
    """Distance between frames: sqeuclidean, euclidean or cosine."""

    normalize: bool = True
    """Divide by the two lengths' sum, or by the query's length under an asymmetric pattern."""

    @property
    def symmetric(self) -> bool:
        """Whether swapping query and template leaves the distance unchanged."""
        return self.step not in ("itakura", "asymmetric")

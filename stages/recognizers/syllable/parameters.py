"""The trained numbers of the syllable HMMs, under the names that a model stores them by."""

from dataclasses import dataclass, fields
from typing import Self

from ...arrays import Array, Arrays

INDEPENDENT = "independent_"
"""The prefix of the speaker-independent HMMs that a model for adaptation has besides its own."""


@dataclass(frozen=True)
class HmmParameters:
    """States and terms are numbered as in ``TiedStates``. Costs are negative log probabilities."""

    move_costs: Array
    """``(states, forms, 3)``: the transition costs of staying, stepping on and skipping."""
    block: Array
    """A single number: the size of the covariances' blocks."""
    term_vectors: Array
    """``(rows, dims)``: what each term adds to the mean of each of its states."""
    state_means: Array
    """``(states, dims)``: the means over all contexts."""
    covariances: Array
    """``(states, pairs)``, in the order of ``block_pairs``."""
    prior_costs: Array
    """For each state, the cost of its share of the training frames."""
    within: Array
    """``(dims, dims)``: the pooled covariance within states, for fMLLR."""
    between: Array
    """``(dims, dims)``: the second moments of the speech states' means, for fMLLR."""

    @classmethod
    def of(cls, model: Arrays, prefix: str = "") -> Self:
        return cls(*(model[prefix + field.name] for field in fields(cls)))

    def arrays(self, prefix: str = "") -> Arrays:
        return {prefix + name: array for name, array in vars(self).items()}

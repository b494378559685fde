"""An experiment's candidate words."""

from collections.abc import Collection

from ..stages.errors import InputError
from ..stages.limits import MAX_VOCABULARY
from ..stages.vocabulary import Vocabulary
from ..storage.corpora import read_word_list
from .experiment import Experiment


def build_vocabulary(
    experiment: Experiment,
    training_labels: Collection[str],
    test_labels: Collection[str],
    needs_lexicon: bool,
) -> tuple[Vocabulary, list[str]]:
    """The word list, or else the labels, in sorted order; and any warnings."""
    if experiment.vocabulary:
        words = set(read_word_list(experiment.vocabulary, experiment.encoding))
    else:
        words = {*training_labels, *test_labels}
    if len(words) > MAX_VOCABULARY:
        raise InputError(f"There are {len(words):,} words, and the limit is {MAX_VOCABULARY:,}.")
    return Vocabulary(tuple(sorted(words))), []

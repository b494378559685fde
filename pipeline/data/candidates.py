"""An experiment's candidate words, and their pronunciations."""

from collections.abc import Collection

from ...stages.errors import InputError
from ...stages.limits import MAX_VOCABULARY
from ...stages.vocabulary import Vocabulary
from ...storage.corpora import read_word_list
from ..common.messages import counted, listed
from ..config.experiment import Experiment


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
    if not needs_lexicon:
        return Vocabulary(tuple(sorted(words))), []
    from .pronunciations import pronounce

    lexicon, warnings = pronounce(
        sorted({*words, *training_labels}),
        experiment.lexicon,
        experiment.language,
        experiment.encoding,
    )
    vocabulary = Vocabulary(tuple(sorted(words)), lexicon)
    return vocabulary, warnings + _homophone_warnings(vocabulary)


def _homophone_warnings(vocabulary: Vocabulary) -> list[str]:
    alike: dict[frozenset[tuple[str, ...]], list[str]] = {}
    for word in vocabulary.words:
        alike.setdefault(
            frozenset(variant.phones for variant in vocabulary.lexicon[word]), []
        ).append(word)
    groups = ["/".join(words) for words in alike.values() if len(words) > 1]
    if not groups:
        return []
    return [
        "Words with the same phones tie in a system that works from text, which is an error: the "
        f"vocabulary has {counted(len(groups), 'such group')} ({listed(groups)})."
    ]

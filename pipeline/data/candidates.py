"""An experiment's candidate words, and their pronunciations."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ...stages.errors import InputError
from ...stages.limits import MAX_VOCABULARY
from ...stages.vocabulary import Vocabulary
from ...storage.corpora import read_word_list
from ..common.messages import counted, listed
from ..config.experiment import Experiment
from ..config.systems import System


def build_vocabulary(
    experiment: Experiment,
    training_labels: Collection[str],
    test_labels: Collection[str],
    systems: Sequence[System],
) -> tuple[Vocabulary, list[str]]:
    """The word list, or else the labels, in sorted order; and any warnings."""
    if experiment.vocabulary:
        words = set(read_word_list(experiment.vocabulary, experiment.encoding))
    else:
        words = {*training_labels, *test_labels}
    if len(words) > MAX_VOCABULARY:
        raise InputError(f"There are {len(words):,} words, and the limit is {MAX_VOCABULARY:,}.")
    recognizers = [recognizer for system in systems for recognizer in system.recognizers]
    vocabulary = Vocabulary(tuple(sorted(words)), language=experiment.language)
    warnings: list[str] = []
    if any(recognizer.needs_lexicon for recognizer in recognizers):
        from .pronunciations import pronounce

        lexicon, warnings = pronounce(
            sorted({*words, *training_labels}),
            experiment.lexicon,
            experiment.language,
            experiment.encoding,
            unspoken=words - {*training_labels},
        )
        kept = tuple(word for word in vocabulary.words if word in lexicon)
        vocabulary = replace(vocabulary, words=kept, lexicon=lexicon)
        warnings += _homophone_warnings(vocabulary)
    for recognizer in recognizers:
        warnings += recognizer.vocabulary_warnings(vocabulary)
    return vocabulary, warnings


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

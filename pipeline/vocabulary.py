"""An experiment's candidate words, and their pronunciations."""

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
    if not needs_lexicon:
        return Vocabulary(tuple(sorted(words))), []
    from .pronunciations import pronounce

    lexicon, warnings = pronounce(
        sorted({*words, *training_labels}),
        experiment.lexicon,
        experiment.language,
        experiment.encoding,
    )
    return Vocabulary(tuple(sorted(words)), lexicon), warnings

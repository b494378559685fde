"""From an experiment's corpora to its folds, with all that the user should know about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...stages.pretrained.settings import Pretrained
from ...stages.vocabulary import Vocabulary
from ...storage.archives import kept_in
from ...storage.corpora import Corpus, Skipped, read_corpus
from ..common.messages import counted, listed
from ..config.experiment import Experiment
from ..config.systems import System
from ..runtime.runner import Runner
from .bandwidth import bandwidth_warnings
from .ingestion import Ingested, ingest
from .protocols import Fold, Protocol, leaks
from .stored_frames import frame_warnings, known_weights

DEFAULT_PROTOCOL = "speaker-folds"


@dataclass(frozen=True)
class Dataset:
    corpora: Sequence[Ingested]
    """The corpus, and the test corpus if there is one."""
    folds: Sequence[Fold]
    warnings: Sequence[str]

    @property
    def skipped(self) -> list[Skipped]:
        return [entry for corpus in self.corpora for entry in corpus.skipped]


def protocol_of(experiment: Experiment) -> Protocol | None:
    """The protocol that was asked for; None where a test corpus takes its place."""
    return None if experiment.test else Protocol.parse(experiment.protocol or DEFAULT_PROTOCOL)


def protocol_for(
    experiment: Experiment, corpus: Corpus, systems: Sequence[System]
) -> Protocol | None:
    """The protocol to follow. Folds of clips serve where there are no speakers to keep apart."""
    if (protocol := protocol_of(experiment)) is None:
        return None
    untrained = not (experiment.protocol or any(system.needs_training for system in systems))
    if not corpus.speakers_known or (untrained and len({c.speaker for c in corpus.clips}) == 1):
        return protocol.without_speakers()
    return protocol


def with_weights(
    systems: Sequence[System], corpus: Corpus, say: Callable[[str], None]
) -> list[System]:
    """The systems with their pretrained models fetched. A data set's frames need no encoder."""
    return [system.with_weights(say, known_weights(corpus)) for system in systems]


def models_to_run(systems: Sequence[System], corpus: Corpus) -> list[Pretrained]:
    """The pretrained models that the workers must have."""
    models = [model for system in systems for model in system.pretrained]
    return [model for model in models if not (corpus.precomputed and isinstance(model, FrontEnd))]


def read_with(experiment: Experiment, location: str, store: str | None = None) -> Corpus:
    """List a corpus under the experiment's options. An archive's index is kept in the store."""
    with kept_in(store):
        return read_corpus(
            location,
            pattern=experiment.pattern,
            encoding=experiment.encoding,
            speaker_labels=experiment.speaker_labels or "auto",
        )


def read_corpora(
    experiment: Experiment, systems: Sequence[System], store: str | None = None
) -> list[Corpus]:
    """List the clips, and refuse whatever can be refused before any audio is decoded."""
    corpora = [
        read_with(experiment, location, store)
        for location in (experiment.corpus, experiment.test)
        if location
    ]
    if len({corpus.precomputed for corpus in corpora}) > 1:
        raise InputError("One corpus holds audio and the other features: both need the same.")
    noisy = experiment.test_noise or any(system.train_noise for system in systems)
    if experiment.snr and not noisy:
        raise InputError("--snr sets the level of a noise: add --test-noise or --train-noise.")
    if corpora[0].precomputed:
        if noisy:
            raise InputError("Noise cannot be added to precomputed features: use the audio.")
        warnings = frame_warnings(corpora, systems, experiment)
        corpora[0] = replace(corpora[0], warnings=(*corpora[0].warnings, *warnings))
    return corpora


def ingest_checked(
    corpus: Corpus, experiment: Experiment, runner: Runner, chunk_size: int
) -> Ingested:
    """Ingest a corpus that must have readable clips, and under ``strict`` no others."""
    ingested = ingest(corpus, runner, chunk_size, experiment.channel)
    first = f"{ingested.skipped[0].path}: {ingested.skipped[0].reason}" if ingested.skipped else ""
    if not ingested.recordings:
        raise InputError(f"No clip of {corpus.location} can be read. {first}")
    if ingested.skipped and experiment.strict:
        raise InputError(
            f"{counted(len(ingested.skipped), 'clip')} cannot be used, and --strict is on "
            f"(`wordbench inspect` lists them all). {first}"
        )
    return ingested


def load_dataset(
    experiment: Experiment,
    corpora: Sequence[Corpus],
    protocol: Protocol | None,
    runner: Runner,
    chunk_size: int,
) -> Dataset:
    ingested = [ingest_checked(corpus, experiment, runner, chunk_size) for corpus in corpora]
    if protocol is None:
        folds = [Fold("test", ingested[0].recordings, ingested[1].recordings)]
    else:
        folds = protocol.folds(ingested[0].recordings, experiment.seed)
    warnings = [warning for corpus in corpora for warning in corpus.warnings]
    if experiment.protocol and protocol != protocol_of(experiment):
        warnings.append(
            f"The protocol {experiment.protocol} needs speaker labels, so {protocol} was used."
        )
    warnings += bandwidth_warnings([corpus.recordings for corpus in ingested])
    warnings += [warning for corpus in ingested for warning in corpus.warnings]
    warnings += leaks(folds, protocol is not None and protocol.shares_speakers)
    untested = sum(len(corpus.recordings) for corpus in ingested) - sum(len(f.test) for f in folds)
    # Folds that do not test every clip share no training clips.
    if untested and (unused := untested - sum(len(fold.train) for fold in folds)):
        warnings.append(f"The protocol has no use for {counted(unused, 'readable clip')}.")
    return Dataset(ingested, folds, warnings)


def unknown_words(
    folds: Sequence[Fold], vocabulary: Vocabulary, systems: Sequence[System], open_set: bool
) -> list[str]:
    """Warnings about test clips that a system cannot get right."""
    outside: list[str] = []
    unheard: list[str] = []
    for fold in folds:
        heard = set(fold.train.labels("word"))
        for word in (clip.word for clip in fold.test.clips()):
            if word not in vocabulary.index:
                outside.append(word)
            elif word not in heard:
                unheard.append(word)
    by_example = dict.fromkeys(
        system.family
        for system in systems
        if any(r.needs_training and not r.needs_lexicon for r in system.recognizers)
    )
    warnings = []
    if open_set and not outside:
        warnings.append("Every test clip says a keyword, so no false accept can be measured.")
    if open_set and len(outside) == sum(len(fold.test) for fold in folds):
        raise InputError(
            "No test clip says a word of --vocabulary: check that the list is spelled like the "
            f"corpus's labels ({listed(sorted(set(outside)))})."
        )
    if outside and not open_set:
        warnings.append(
            f"The vocabulary lacks the word of {counted(len(outside), 'test clip')} "
            f"({listed(sorted(set(outside)))}); each counts as an error. If they are to be "
            "turned away, add --open-set."
        )
    if unheard and by_example:
        warnings.append(
            f"Training never saw the word of {counted(len(unheard), 'test clip')} "
            f"({listed(sorted(set(unheard)))}); each is an error for {listed(list(by_example))}."
        )
    return warnings

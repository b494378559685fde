"""Which of a data set's frames stand for a front end, and whether a system can use them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...storage.corpora import Corpus
from ...storage.feature_sets.layout import MAIN, FeatureSet
from ..common.messages import listed
from ..config.experiment import Experiment
from ..config.recipes import ENCODER, flatten
from ..config.systems import System

Description = Mapping[str, Any]
_FRONT_END_TABLES = {"features", ENCODER}


def describe(front_end: FrontEnd) -> dict[str, Any]:
    """A front end as JSON data. Where it ran is left out, since that decides nothing."""
    settings = json.loads(json.dumps(front_end.model_dump(exclude={"device"}), default=str))
    weights = {"weights": checksum} if (checksum := getattr(front_end, "checksum", "")) else {}
    about = {"name": type(front_end).__name__, "version": front_end.version}
    return about | weights | {"settings": settings}


def stream_of(streams: Mapping[str, Description | None], front_end: FrontEnd) -> str | None:
    """The array that holds a front end's frames, if any does."""
    wanted = describe(front_end)
    return next((n for n, held in streams.items() if held and not _differences(held, wanted)), None)


def holds_frames_for(corpus: Corpus, system: System) -> bool:
    """Whether the corpus is a data set with the very frames that the system would compute."""
    found = corpus.feature_set
    return found is not None and found.rate_hz > 0 and not _lacking(found, system)


def known_weights(corpus: Corpus) -> dict[str, str]:
    """The hashes of the encoders whose frames a data set holds, by the names of their models."""
    streams = corpus.feature_set.streams.values() if corpus.feature_set else ()
    return {own["settings"]["model"]: own["weights"] for own in streams if own and "weights" in own}


def frame_warnings(
    corpora: Sequence[Corpus], systems: Sequence[System], experiment: Experiment
) -> list[str]:
    """Refuse systems that need other frames than the corpora hold; warn of any that make do."""
    _check_alike(corpora)
    found = corpora[0].feature_set
    warnings = []
    for system in systems:
        adaptable = not system.pretrained and all(r.takes_any_features for r in system.recognizers)
        if found is None or not found.rate_hz:
            if not adaptable:
                raise InputError(
                    f"The system {system.name} analyses audio, but the corpus holds precomputed "
                    "features: use a template system such as dtw."
                )
            if keys := _front_end_keys(experiment):
                warnings.append(f"The features are precomputed, so {listed(keys)} has no effect.")
            continue
        warnings += _version_warnings(found, system)
        if not (lacking := _lacking(found, system)):
            continue
        contrast = _contrast(found, lacking[0])
        if not adaptable or _front_end_keys(experiment):
            raise InputError(
                f"The system {system.name} needs other frames than {found.location} holds: "
                f"{contrast}. Use the audio, or write a data set for it with `wordbench features "
                f"CORPUS --system {system.family}` and the same settings."
            )
        warnings.append(
            f"{system.family} is run on the frames of {found.location}, which are not its own: "
            f"{contrast}. So its figures are not those that it gives on the audio."
        )
    return warnings


def _front_end_keys(experiment: Experiment) -> list[str]:
    keys = (*experiment.set, *experiment.sweep)
    return [key for key in keys if _FRONT_END_TABLES & set(key.split(".")[:-1])]


def _front_ends(found: FeatureSet, system: System) -> list[FrontEnd]:
    return [own for r in system.recognizers for own in r.front_ends(found.rate_hz).values()]


def _lacking(found: FeatureSet, system: System) -> list[FrontEnd]:
    return [own for own in _front_ends(found, system) if stream_of(found.streams, own) is None]


def _differences(held: Description, wanted: Description) -> list[str]:
    """A setting that one side lacks is from another release, whose version says if it matters."""
    if held["name"] != wanted["name"]:
        return [f"{_title(wanted)} in place of {_title(held)}"]
    have, want = (flatten({**own["settings"], **_weights(own)}) for own in (held, wanted))
    differing = [key for key in want if key in have and have[key] != want[key]]
    if "weights" in have and "weights" in want:
        differing = [key for key in differing if key != "model"]
    return [f"{key} = {want[key]} in place of {have[key]}" for key in differing]


def _weights(described: Description) -> dict[str, str]:
    return {"weights": described["weights"]} if "weights" in described else {}


def _title(described: Description) -> str:
    model = described["settings"].get("model")
    return f"the front end {described['name']}" + (f" ({model})" if model else "")


def _contrast(found: FeatureSet, front_end: FrontEnd) -> str:
    wanted = describe(front_end)
    held = [own for own in found.streams.values() if own]
    nearest = next((own for own in held if own["name"] == wanted["name"]), held[0])
    return f"it takes {listed(_differences(nearest, wanted), 3)}"


def _version_warnings(found: FeatureSet, system: System) -> list[str]:
    return [
        f"The front end {held['name']} has changed since {found.location} was written, so the "
        "audio may now give other figures."
        for front_end in _front_ends(found, system)
        if (held := found.streams.get(stream_of(found.streams, front_end) or ""))
        if held["version"] != front_end.version
    ]


def _check_alike(corpora: Sequence[Corpus]) -> None:
    """Training and test frames must come from one front end."""
    first, last = corpora[0].feature_set, corpora[-1].feature_set
    held, others = (own.streams if own else {MAIN: None} for own in (first, last))
    for name, described in held.items():
        other = others.get(name)
        if described is None and other is None:
            continue
        differences = _differences(described, other) if described and other else ["other frames"]
        if differences:
            raise InputError(
                f"{corpora[-1].location} was not made like {corpora[0].location}: it has "
                f"{listed(differences, 3)}. Write both with one system and the same settings, and "
                "set features.rate_hz if their sampling rates differ."
            )

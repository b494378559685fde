"""Reference descriptions in nine classes of manner (Więźlak, figure 2)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

from ...phonetics.phones import phone

Label: TypeAlias = Literal["RS", "RC", "SS", "VF", "OC", "AR", "UC", "PL", "PS", "NN"]
LABELS: tuple[Label, ...] = get_args(Label)
"""Resonant, resonant cluster, strident, voiced fricative, voiced plosive, apical r, unvoiced
closure, unvoiced plosive, unvoiced affricate, and unclassified."""
RS, RC, SS, VF, OC, AR, UC, PL, PS, NN = range(len(LABELS))
_NUMBERS: dict[str, int] = {label: number for number, label in enumerate(LABELS)}


class Reference(NamedTuple):
    """One position of a reference description, and the phones that it covers."""

    label: int
    first: int
    last: int


def label_of(name: str) -> int:
    return _NUMBERS[phone(name).wiezlak]


def describe_phones(phones: Sequence[str]) -> list[Reference]:
    """A closure precedes each unvoiced stop, like neighbours merge, and silent ends are dropped.

    Two or more resonants are a cluster, and so is a diphthong.
    """
    found: list[Reference] = []
    for at, name in enumerate(phones):
        own = label_of(name)
        for label in (UC, own) if own in (PL, PS) else (own,):
            if found and label == RS and found[-1].label in (RS, RC):
                found[-1] = Reference(RC, found[-1].first, at)
            elif found and label == found[-1].label:
                found[-1] = found[-1]._replace(last=at)
            else:
                found.append(Reference(RC if label == RS and phone(name).parts else label, at, at))
    sounding = [at for at, reference in enumerate(found) if reference.label != UC]
    return found[sounding[0] : sounding[-1] + 1] if sounding else found

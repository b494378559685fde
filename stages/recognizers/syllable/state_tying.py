"""State tying: which HMM states there are, and which contexts have the data to shift their means.

A *base* is a phone, with or without a discriminative frame, and owns a left-to-right HMM. A *term*
is a base in one context, and holds a vector for each of that HMM's states. A unit's means are the
sum of its base's own term and the terms of those of its contexts that training met.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from ...arrays import Array, Arrays, offsets_of
from ...phonetics.phones import SILENCE, nearest, phone
from ...settings import Settings
from .units import Unit, contexts_of

PAUSE_STATES = 6
"""Silence is base 0, and its states are the components of one mixture."""
# Bounds both the statistics that workers exchange and the equations that ``update`` solves.
MAX_TERMS_PER_BASE = 600
MAX_STATES_PER_PART = 30

Window = tuple[NonNegativeInt, NonNegativeInt]


class Syllabary(Settings):
    """The topology of the syllable HMMs."""

    alignment: Literal["free", "anchored", "constrained"] = "constrained"
    """Time is warped everywhere ("free"), each discriminative frame is pinned to a state of its own
    ("anchored"), or the frames around it are not warped either ("constrained")."""
    states_per_frame: float = Field(0.5, gt=0, le=2)
    """The number of HMM states for each frame of a phone's mean duration, where warping is
    allowed."""
    neighbours: bool = True
    """Make a syllable's HMM depend on the phones around it, and on whether it ends the word."""
    min_examples: int = Field(2, ge=1)
    """A syllable or context with fewer examples backs off to smaller units."""
    burst: Window = (1, 2)
    """The numbers of unwarped frames before and after the burst of an unvoiced plosive or
    affricate."""
    voicing_end: Window = (1, 2)
    """The numbers of unwarped frames before and after the end of a voiced obstruent's or a tap's
    murmur."""
    release: Window = (1, 2)
    """The numbers of unwarped frames before and after the release of a nasal or lateral."""
    end: Window = (1, 1)
    """The numbers of unwarped frames before and after the end of an unvoiced fricative."""
    begin: Window = (0, 2)
    """The numbers of unwarped frames before and after the beginning of a glide."""

    def window(self, name: str) -> tuple[int, int]:
        if self.alignment != "constrained":
            return 0, 0
        window: tuple[int, int] = getattr(self, phone(name).konuma.replace("-", "_"))
        return window


def pack_names(names: Sequence[str]) -> Array:
    return np.frombuffer("".join(f"{name}\n" for name in names).encode(), np.uint8)


def unpack_names(packed: Array) -> list[str]:
    return packed.tobytes().decode().split("\n")[:-1]


def unit_named(name: str) -> Unit:
    own, anchored, form, left, right, syllable, place = name.split("|")
    return Unit(own, anchored == "True", int(form), left, right, syllable, int(place))


def plan_tying(
    counts: Mapping[Unit, int], lengths: Mapping[Unit, Array], syllabary: Syllabary
) -> Arrays:
    """The arrays of ``TiedStates``, from the units that training met.

    ``lengths`` sums each unit's frames before its discriminative frame, and from it on.
    """
    units = sorted(counts, key=lambda unit: (unit.phone != SILENCE, unit))
    members: dict[tuple[str, bool], list[Unit]] = {}
    for unit in units:
        members.setdefault((unit.phone, unit.anchored), []).append(unit)
    terms: list[str] = []
    shapes, term_bases, unit_terms = [], [], []
    for base, ((name, anchored), group) in enumerate(members.items()):
        examples = max(sum(counts[unit] for unit in group), 1)
        before, after = np.sum([lengths[unit] for unit in group], axis=0) / examples
        shapes.append(_shape(name, anchored, before, after, syllabary))
        met: Counter[str] = Counter()
        for unit in group:
            met.update(dict.fromkeys(filter(None, contexts_of(unit)), counts[unit]))
        kept = [c for c, n in met.most_common(MAX_TERMS_PER_BASE) if n >= syllabary.min_examples]
        numbers = {context: len(terms) + 1 + at for at, context in enumerate(kept)}
        unit_terms += [[len(terms), *(numbers.get(c, -1) for c in contexts_of(u))] for u in group]
        terms += ["", *kept]
        term_bases += [base] * (len(kept) + 1)
    return {
        "base_phones": pack_names([name for name, _ in members]),
        "base_anchored": np.array([anchored for _, anchored in members], np.uint8),
        "base_shapes": np.array(shapes, np.int32),
        "term_contexts": pack_names(terms),
        "term_bases": np.array(term_bases, np.int32),
        "unit_names": pack_names([unit.name for unit in units]),
        "unit_terms": np.array(unit_terms, np.int32),
    }


def _shape(
    name: str, anchored: bool, before: float, after: float, syllabary: Syllabary
) -> tuple[int, int, int, int]:
    """States: warped, unwarped before the discriminative frame, from it on, and warped again."""

    def states(frames: float, least: int) -> int:
        return min(max(round(frames * syllabary.states_per_frame), least), MAX_STATES_PER_PART)

    if name == SILENCE:
        return PAUSE_STATES, 0, 0, 0
    if not anchored or syllabary.alignment == "free":
        return states(before + after, 2), 0, 0, 0
    lead, trail = syllabary.window(name)
    begins = phone(name).konuma == "begin"
    return states(before - lead, not begins), lead, trail + 1, states(after - trail - 1, begins)


class TiedStates:
    """A view of the model's arrays from ``plan_tying``, where lists of text are packed as bytes.

    ``base_phones``, ``base_anchored`` and ``base_shapes`` give each base's phone, whether it holds
    a discriminative frame, and its four numbers of states. ``term_contexts`` and ``term_bases``
    give each term's context and base. During training, ``unit_names`` and ``unit_terms`` list the
    units that were met, each with its ``terms_of``.
    """

    def __init__(self, model: Arrays) -> None:
        self._model = model
        self.shapes, self.term_bases = model["base_shapes"], model["term_bases"]
        self.sizes = self.shapes.sum(axis=1)
        self.first_states = offsets_of(self.sizes)
        """Where each base's states start, among all the states."""
        self.first_rows = offsets_of(self.sizes[self.term_bases])
        """Where each term's vectors start, among all the terms' vectors."""
        self._stand_ins: dict[tuple[str, bool], int] = {}

    @property
    def unit_terms(self) -> Array:
        """``terms_of`` each unit that training met. A finished model no longer has them."""
        return self._model["unit_terms"]

    @cached_property
    def unit_numbers(self) -> dict[str, int]:
        """Each unit's row in ``unit_terms``, by its name."""
        return {name: at for at, name in enumerate(unpack_names(self._model["unit_names"]))}

    @cached_property
    def first_unit_states(self) -> Array:
        """Where each of those units' states start, when they are laid end to end."""
        return offsets_of(self.sizes[self.term_bases[self.unit_terms[:, 0]]])

    @property
    def state_count(self) -> int:
        return int(self.first_states[-1])

    @cached_property
    def windowed(self) -> Array:
        """For each state, whether it is a discriminative frame or unwarped beside one."""
        return np.repeat(np.tile([False, True, True, False], len(self.shapes)), self.shapes.ravel())

    def terms_of(self, unit: Unit) -> tuple[int, ...]:
        """The base's own term, then one for each of the unit's contexts, or -1."""
        numbers = self._terms[self._base_of(unit)]
        found = (numbers.get(context, -1) if context else -1 for context in contexts_of(unit))
        return (numbers[""], *found)

    def _base_of(self, unit: Unit) -> int:
        """An unseen phone takes the nearest seen one, in the same role if there is one."""
        key = (unit.phone, unit.anchored)
        if key not in self._stand_ins:
            spoken = {name for name, _ in self._bases} - {SILENCE}
            name = unit.phone if unit.phone == SILENCE else nearest(unit.phone, spoken)
            other = self._bases.get((name, not unit.anchored), 0)
            self._stand_ins[key] = self._bases.get((name, unit.anchored), other)
        return self._stand_ins[key]

    @cached_property
    def _bases(self) -> dict[tuple[str, bool], int]:
        names, anchored = unpack_names(self._model["base_phones"]), self._model["base_anchored"]
        return {(name, bool(anchored[base])): base for base, name in enumerate(names)}

    @cached_property
    def _terms(self) -> list[dict[str, int]]:
        numbers: list[dict[str, int]] = [{} for _ in self.sizes]
        contexts = unpack_names(self._model["term_contexts"])
        for term, (base, context) in enumerate(
            zip(self.term_bases.tolist(), contexts, strict=True)
        ):
            numbers[base][context] = term
        return numbers

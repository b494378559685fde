"""A system: a complete recipe, checked and built into its recognisers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator

from ...stages.decision import ConfidenceKind, Decision
from ...stages.errors import InputError
from ...stages.fusion import Fusion
from ...stages.pretrained.settings import Pretrained, pretrained_in, with_weights
from ...stages.recognizer import Recognizer
from ...stages.settings import Settings
from ...storage import locations
from .recipes import FUSION, MEMBERS, Recipe
from .registry import build_recognizer, recognizer_tables
from .validation import validated

# A fusion has one cost for each word, so these settings of a decision belong to its members.
_OF_MEMBERS = {"k", "first_pass_margin"}


class _Header(Settings):
    """What any recipe may say, beside the tables of its method."""

    model_config = ConfigDict(extra="ignore")

    description: str = ""
    method: str
    decision: Decision = Decision()
    keep: int | str = "25%"
    adapt: bool = False
    train_noise: str = ""
    preselect: dict[str, Any] = Field(default_factory=dict)

    @field_validator("keep")
    @classmethod
    def _count_or_share(cls, keep: int | str) -> int | str:
        text = str(keep).strip()
        if text.isdecimal() and int(text) > 0:
            return int(text)
        number = text.removesuffix("%")
        if number != text and number.replace(".", "", 1).isdecimal() and 0 < float(number) <= 100:
            return text
        raise ValueError("it should be a number of words or a share of them, such as 20 or 5%")


class _Fused(Settings):
    """The tables of a fusion's recipe."""

    fusion: Fusion = Fusion()
    members: dict[str, dict[str, Any]] = Field(min_length=2)


class _Member(Settings):
    """What a member's table may say, beside its own recipe."""

    model_config = ConfigDict(extra="ignore")

    weight: Annotated[float, Field(ge=0)] | Literal["auto"] = "auto"


@dataclass(frozen=True)
class System:
    name: str
    recognizer: Recognizer
    """In a fusion, that of its first member, whose alignments the report shows."""
    decision: Decision
    preselector: "Preselector | None"
    adapt: bool
    train_noise: str | None
    recipe: Recipe
    """With every setting written out, so that it does not depend on defaults."""
    family: str = ""
    """The name before a sweep added its values."""
    swept: Mapping[str, Any] = field(default_factory=dict)
    members: tuple["System", ...] = ()
    """The systems whose costs it fuses, if it is a fusion."""
    fusion: Fusion | None = None
    weight: float | None = None
    """As a member of a fusion, the weight that its recipe gives it."""

    def parts(self) -> dict[str, "System"]:
        """It and every system inside it, each by the prefix of its keys in the recipe."""
        inner = {f"{MEMBERS}.{member.name}.": member for member in self.members}
        inner |= {"preselect.": self.preselector.system} if self.preselector else {}
        found = {"": self}
        for prefix, system in inner.items():
            found |= {prefix + rest: part for rest, part in system.parts().items()}
        return found

    @property
    def recognizers(self) -> list[Recognizer]:
        return [part.recognizer for part in self.parts().values() if not part.members]

    @property
    def fixed_weights(self) -> list[float] | None:
        """The members' weights, unless they are to be fitted on the training part."""
        weights = [
            member.recognizer.fusion_weight
            if member.weight is None and not member.members
            else member.weight
            for member in self.members
        ]
        known = [weight for weight in weights if weight is not None]
        return known if len(known) == len(weights) else None

    @property
    def confidence_kind(self) -> ConfidenceKind:
        """A fusion takes its members' kind if they agree, and otherwise the gap."""
        if self.decision.confidence != "auto":
            return self.decision.confidence
        kinds = {member.confidence_kind for member in self.members} or {
            self.recognizer.confidence_kind
        }
        return kinds.pop() if len(kinds) == 1 else "gap"

    @property
    def needs_training(self) -> bool:
        """Whether any training clip shapes its answers."""
        return any(
            part.fixed_weights is None if part.members else part.recognizer.needs_training
            for part in self.parts().values()
        )

    def with_weights(
        self, say: Callable[[str], None], known: Mapping[str, str] | None = None
    ) -> "System":
        """The same system, with its pretrained models fetched and their hashes in its keys."""
        chooser = self.preselector
        return replace(
            self,
            recognizer=with_weights(self.recognizer, say, known),
            members=tuple(member.with_weights(say, known) for member in self.members),
            preselector=chooser
            and Preselector(chooser.system.with_weights(say, known), chooser.keep),
        )

    @property
    def pretrained(self) -> list[Pretrained]:
        return [model for recognizer in self.recognizers for model in pretrained_in(recognizer)]


@dataclass(frozen=True)
class Preselector:
    system: System
    keep: int | str

    @property
    def recognizer(self) -> Recognizer:
        return self.system.recognizer

    @property
    def decision(self) -> Decision:
        return self.system.decision

    def count(self, vocabulary_size: int) -> int:
        """The length of the short list; a share is rounded up."""
        if isinstance(self.keep, int):
            return min(self.keep, vocabulary_size)
        return math.ceil(Fraction(self.keep.removesuffix("%")) * vocabulary_size / 100)


def build_system(
    name: str, recipe: Recipe, family: str = "", swept: Mapping[str, Any] | None = None
) -> System:
    """Check a recipe whose bases, members and preselector are merged in."""
    where = f"In the system {name}"
    header = _header(recipe, where, "")
    system = _Builder(where, header).build(name, recipe, "")
    written = system.recipe | {"adapt": header.adapt, "train_noise": header.train_noise}
    return replace(system, recipe=written, family=family or name, swept=swept or {})


@dataclass(frozen=True)
class _Builder:
    """Builds a system and those inside it, which all take its ``adapt`` and ``train_noise``."""

    where: str
    outer: _Header

    def build(self, name: str, recipe: Recipe, prefix: str) -> System:
        header = _header(recipe, self.where, prefix)
        tables = {key: table for key, table in recipe.items() if key not in _Header.model_fields}
        members: tuple[System, ...] = ()
        fusion = preselector = None
        if header.method == FUSION:
            fused = validated(_Fused, tables, self.where, prefix)
            fusion, members = fused.fusion, self._members(fused, f"{prefix}{MEMBERS}.")
            recognizer = members[0].recognizer
            tables = {"fusion": fusion.model_dump(), MEMBERS: {m.name: m.recipe for m in members}}
        else:
            recognizer = build_recognizer(header.method, tables, self.where, prefix)
            tables = recognizer_tables(recognizer)
        written = {"description": header.description, "method": header.method, **tables}
        written["decision"] = header.decision.model_dump(exclude=_OF_MEMBERS if members else None)
        if header.preselect:
            preselector = self._preselector(dict(header.preselect), f"{prefix}preselect.")
            about = {"name": preselector.system.name, "keep": preselector.keep}
            written["preselect"] = about | preselector.system.recipe
        noise = locations.absolute(self.outer.train_noise) if self.outer.train_noise else None
        return System(
            *(name, recognizer, header.decision, preselector, self.outer.adapt, noise, written),
            members=members,
            fusion=fusion,
        )

    def _preselector(self, recipe: Recipe, prefix: str) -> Preselector:
        name = str(recipe.pop("name", "preselector"))
        recipe.pop("preselect", None)  # A preselector ranks the whole vocabulary.
        keep = _header(recipe, self.where, prefix).keep
        return Preselector(self.build(name, recipe, prefix), keep)

    def _members(self, fused: _Fused, prefix: str) -> tuple[System, ...]:
        members = []
        for name, table in fused.members.items():
            own = f"{prefix}{name}."
            for key in ("adapt", "train_noise"):
                if table.get(key) and table[key] != getattr(self.outer, key):
                    raise InputError(
                        f"{self.where}: the member {name} sets {key}, which all members share; "
                        "set it for the fusion."
                    )
            weight = validated(_Member, table, self.where, own).weight
            member = self.build(name, {k: v for k, v in table.items() if k != "weight"}, own)
            given = None if weight == "auto" else weight
            members.append(replace(member, recipe=member.recipe | {"weight": weight}, weight=given))
        if any(m.weight is not None for m in members) and (
            unknown := [
                m for m in members if m.weight is None and m.recognizer.fusion_weight is None
            ]
        ):
            raise InputError(
                f"{self.where}: weights are fitted for all members or for none, so set "
                f"{prefix}{unknown[0].name}.weight too."
            )
        return tuple(members)


def _header(recipe: Recipe, where: str, prefix: str) -> _Header:
    if "method" not in recipe:
        raise InputError(f'{where}: a recipe needs a method, or a base such as base = "dtw".')
    return validated(_Header, recipe, where, prefix)

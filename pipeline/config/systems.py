"""A system: a complete recipe, checked and built into its recognisers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from ...stages.decision import Decision
from ...stages.errors import InputError
from ...stages.recognizer import Recognizer
from ...stages.settings import Settings
from ...storage import locations
from .recipes import Recipe
from .registry import build_recognizer, recognizer_tables
from .validation import validated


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


@dataclass(frozen=True)
class Preselector:
    name: str
    recognizer: Recognizer
    decision: Decision
    keep: int | str

    def count(self, vocabulary_size: int) -> int:
        """The length of the short list; a share is rounded up."""
        if isinstance(self.keep, int):
            return min(self.keep, vocabulary_size)
        return math.ceil(Fraction(self.keep.removesuffix("%")) * vocabulary_size / 100)


@dataclass(frozen=True)
class System:
    name: str
    recognizer: Recognizer
    decision: Decision
    preselector: Preselector | None
    adapt: bool
    train_noise: str | None
    recipe: Recipe
    """With every setting written out, so that it does not depend on defaults."""
    family: str = ""
    """The name before a sweep added its values."""
    swept: Mapping[str, Any] = field(default_factory=dict)

    @property
    def recognizers(self) -> list[Recognizer]:
        return [self.recognizer, *([self.preselector.recognizer] if self.preselector else [])]


def build_system(
    name: str, recipe: Recipe, family: str = "", swept: Mapping[str, Any] | None = None
) -> System:
    """Check a recipe whose base and preselector are merged in."""
    where = f"In the system {name}"
    header, recognizer, written = _build(recipe, where, "")
    written |= {"adapt": header.adapt, "train_noise": header.train_noise}
    preselector = None
    if header.preselect:
        tables = dict(header.preselect)
        title = str(tables.pop("name", "preselector"))
        chooser, ranker, tables = _build(tables, where, "preselect.")
        preselector = Preselector(title, ranker, chooser.decision, chooser.keep)
        written["preselect"] = {"name": title, "keep": chooser.keep, **tables}
    noise = locations.absolute(header.train_noise) if header.train_noise else None
    parts = (recognizer, header.decision, preselector, header.adapt, noise)
    return System(name, *parts, written, family or name, swept or {})


def _build(recipe: Recipe, where: str, prefix: str) -> tuple[_Header, Recognizer, Recipe]:
    if "method" not in recipe:
        raise InputError(f'{where}: a recipe needs a method, or a base such as base = "dtw".')
    header = validated(_Header, recipe, where, prefix)
    tables = {name: table for name, table in recipe.items() if name not in _Header.model_fields}
    recognizer = build_recognizer(header.method, tables, where, prefix)
    written = {"description": header.description, "method": header.method}
    decision = {"decision": header.decision.model_dump()}
    return header, recognizer, written | recognizer_tables(recognizer) | decision

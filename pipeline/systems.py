"""Systems: an experiment's recipes, with its overrides and sweeps applied."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import PurePosixPath
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from ..stages.decision import Decision
from ..stages.errors import InputError
from ..stages.limits import MAX_SWEEP
from ..stages.recognizer import Recognizer
from ..stages.settings import Settings
from ..storage import locations
from . import recipes
from .experiment import Experiment
from .methods import build_recognizer, plugin_slots, recognizer_tables
from .phrases import closest
from .recipes import PLUGIN, Recipe
from .validation import validated

DEFAULT_SYSTEM = "dtw"
NO_PRESELECTOR = "none"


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


def resolve_systems(experiment: Experiment) -> list[System]:
    """Every system of the experiment, one for each combination of swept values."""
    named = _unswept(experiment)
    settable = {name: _settable(build_system(name, recipe)) for name, recipe in named.items()}
    axes = {
        name: {key: values for key, values in experiment.sweep.items() if key in keys}
        for name, keys in settable.items()
    }
    _check_known(experiment.sweep, settable)
    count = sum(math.prod(map(len, axis.values())) for axis in axes.values())
    if count > MAX_SWEEP:
        raise InputError(
            f"The sweep makes {count:,} systems, and the limit is {MAX_SWEEP:,}: sweep fewer "
            "values in one run."
        )
    systems: dict[str, System] = {}
    for family, axis in axes.items():
        for values in itertools.product(*axis.values()):
            swept = dict(zip(axis, values, strict=True))
            name = " ".join([family, *(f"{key}={_shown(value)}" for key, value in swept.items())])
            recipe = _overridden(named[family], swept, experiment.recipes)
            systems[name] = build_system(name, recipe, family, swept)
    return list(systems.values())


def frozen(experiment: Experiment) -> Experiment:
    """The same experiment with every setting written out, so that it needs no recipe file."""
    named = {name: build_system(name, r).recipe for name, r in _unswept(experiment).items()}
    spelled = {"system": tuple(named), "recipes": named, "set": {}}
    return experiment.model_copy(
        update=spelled | {"preselect": None, "adapt": False, "train_noise": None}
    )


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


def _unswept(experiment: Experiment) -> dict[str, Recipe]:
    """The recipes by system name, with the experiment's options and ``set`` applied."""
    own = experiment.recipes
    options = {"preselect": experiment.preselect, "train_noise": experiment.train_noise}
    common = {key: value for key, value in (options | {"adapt": experiment.adapt}).items() if value}
    if "preselect" in experiment.set:
        common["preselect"] = experiment.set["preselect"]
    named: dict[str, Recipe] = {}
    for source in dict.fromkeys(experiment.system or own or [DEFAULT_SYSTEM]):
        name = PurePosixPath(source).stem if recipes.is_recipe_file(source) else source
        if name in named:
            raise InputError(f"Two systems would both be called {name}: rename one recipe file.")
        recipe = recipes.find(source, own)
        named[name] = _overridden(
            _with_preselector(recipe, recipe.get("preselect"), own), common, own
        )
    # Front ends are swapped first, because they decide which other settings there are.
    swaps = {key: value for key, value in experiment.set.items() if _is_swap(key)}
    others = {k: v for k, v in experiment.set.items() if k not in swaps and k != "preselect"}
    for overrides in filter(None, (swaps, others)):
        settable = {name: _settable(build_system(name, recipe)) for name, recipe in named.items()}
        _check_known(overrides, settable)
        named = {
            name: _overridden(r, {k: v for k, v in overrides.items() if k in settable[name]}, own)
            for name, r in named.items()
        }
    return named


def _is_swap(key: str) -> bool:
    return key.endswith(f".{PLUGIN}")


def _overridden(recipe: Recipe, overrides: Mapping[str, Any], own: Mapping[str, Recipe]) -> Recipe:
    if "preselect" in overrides:
        recipe = _with_preselector(recipe, overrides["preselect"], own)
    keys = sorted(overrides.keys() - {"preselect"}, key=lambda key: (not _is_swap(key), key))
    return recipes.merged(recipe, *(recipes.nest(key, overrides[key]) for key in keys))


def _with_preselector(recipe: Recipe, choice: Any, own: Mapping[str, Recipe]) -> Recipe:
    """The recipe with the preselector that ``NAME[:KEEP]``, or a table with a name, stands for."""
    rest = {name: value for name, value in recipe.items() if name != "preselect"}
    if not choice or choice == NO_PRESELECTOR:
        return rest
    if not isinstance(choice, Mapping):
        name, colon, keep = str(choice).rpartition(":")
        # What follows a colon may also be a plug-in's class, or the rest of a path.
        counted = colon and not keep.isidentifier() and not recipes.is_recipe_file(keep)
        choice = {"name": name, "keep": keep} if counted else {"name": str(choice)}
    if "method" not in choice:
        choice = recipes.merged(recipes.find(str(choice.get("name")), own, "preselectors"), choice)
    return rest | {"preselect": choice}


def _settable(system: System) -> set[str]:
    slots = [
        f"{prefix}{name}.{PLUGIN}"
        for prefix, recognizer in zip(("", "preselect."), system.recognizers, strict=False)
        for name in plugin_slots(recognizer)
    ]
    return {*recipes.flatten(system.recipe), "preselect", *slots} - {"method", "preselect.method"}


def _check_known(keys: Mapping[str, Any], settable: Mapping[str, set[str]]) -> None:
    known = set().union(*settable.values())
    for key in keys:
        if key not in known:
            hint = closest(key, known, f"`wordbench systems {next(iter(settable))}` lists them.")
            raise InputError(f"There is no setting {key} in {' or '.join(settable)}: {hint}")


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)

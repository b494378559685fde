"""From an experiment to its systems. Each of these layers overrides those before it:

1. The defaults of the method's settings classes.
2. The recipe's bases, the furthest first, and then the recipe.
3. ``--preselect`` (or ``--set preselect=``, which wins), ``--train-noise`` and ``--adapt``.
   Another preselector replaces the recipe's whole ``preselect`` table.
4. ``--set TABLE.plugin=``. Another front end starts its table afresh, so it comes before layer 5.
5. Every other ``--set``.
6. ``--sweep``, in the same order: preselector, front ends, then the rest.
"""

import itertools
import json
import math
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from ...stages.errors import InputError
from ...stages.limits import MAX_SWEEP
from ..common.messages import closest
from . import recipes
from .experiment import Experiment
from .recipes import PLUGIN, Recipe
from .registry import plugin_slots
from .systems import System, build_system

DEFAULT_SYSTEM = "dtw"
NO_PRESELECTOR = "none"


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


def _unswept(experiment: Experiment) -> dict[str, Recipe]:
    """The recipes by system name, after every layer but the sweep."""
    own, options = experiment.recipes, _options(experiment)
    named = {name: _overridden(recipe, options, own) for name, recipe in _found(experiment).items()}
    swaps = {key: value for key, value in experiment.set.items() if _is_swap(key)}
    others = {k: v for k, v in experiment.set.items() if k not in swaps and k != "preselect"}
    return _set(_set(named, swaps, own), others, own)


def _found(experiment: Experiment) -> dict[str, Recipe]:
    """Each named recipe over its bases, with its own preselector looked up."""
    own = experiment.recipes
    named: dict[str, Recipe] = {}
    for source in dict.fromkeys(experiment.system or own or [DEFAULT_SYSTEM]):
        name = PurePosixPath(source).stem if recipes.is_recipe_file(source) else source
        if name in named:
            raise InputError(f"Two systems would both be called {name}: rename one recipe file.")
        recipe = recipes.find(source, own)
        named[name] = _with_preselector(recipe, recipe.get("preselect"), own)
    return named


def _options(experiment: Experiment) -> dict[str, Any]:
    """The options that were given for all systems, under their recipe keys."""
    given = {name: getattr(experiment, name) for name in ("preselect", "train_noise", "adapt")}
    options = {name: value for name, value in given.items() if value}
    if "preselect" in experiment.set:
        options["preselect"] = experiment.set["preselect"]
    return options


def _set(
    named: dict[str, Recipe], overrides: Mapping[str, Any], own: Mapping[str, Recipe]
) -> dict[str, Recipe]:
    """Apply each override to the systems that have its key. At least one must have it."""
    if not overrides:
        return named
    settable = {name: _settable(build_system(name, recipe)) for name, recipe in named.items()}
    _check_known(overrides, settable)
    return {
        name: _overridden(recipe, {k: v for k, v in overrides.items() if k in settable[name]}, own)
        for name, recipe in named.items()
    }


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

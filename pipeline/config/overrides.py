"""From an experiment to its systems. Each of these layers overrides those before it:

1. The defaults of the method's settings classes.
2. The recipe's bases, the furthest first, and then the recipe.
3. ``--preselect`` (or ``--set preselect=``, which wins), ``--train-noise`` and ``--adapt``.
   Another preselector replaces the recipe's whole ``preselect`` table.
4. ``--set TABLE.plugin=``. Another front end starts its table afresh, so it comes before layer 5.
5. Every other ``--set``.
6. ``--sweep``, in the same order: preselector, front ends, then the rest.

In a fusion, a plain key that it lacks itself reaches every member that has it, and
``members.NAME.KEY`` reaches only that one.
"""

import itertools
import json
import math
import re
from collections.abc import Mapping
from typing import Any

from ...stages.errors import InputError
from ...stages.limits import MAX_SWEEP
from ...storage.feature_sets.layout import saved_system
from ..common.messages import closest
from . import recipes
from .experiment import Experiment
from .recipes import ENCODER, FUSION, MEMBERS, PLUGIN, Recipe
from .registry import plugin_names, plugin_slots, takes_encoder
from .systems import System, build_system

DEFAULT_SYSTEM = "dtw"
NO_PRESELECTOR = "none"
MOST_NESTED = 8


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
            recipe = _overridden(
                named[family], _routed(swept, settable[family]), experiment.recipes
            )
            systems[name] = build_system(name, recipe, family, swept)
    return list(systems.values())


def frozen(experiment: Experiment) -> Experiment:
    """The same experiment with every setting written out, so that it needs no recipe file."""
    named = {name: build_system(name, r).recipe for name, r in _unswept(experiment).items()}
    spelled = {"system": tuple(named), "recipes": named, "set": {}}
    episodes = experiment.episode_count if experiment.shots else None
    defaults = {"far": experiment.false_accept_rate, "episodes": episodes}
    return experiment.model_copy(
        update=spelled | defaults | {"preselect": None, "adapt": False, "train_noise": None}
    )


def _unswept(experiment: Experiment) -> dict[str, Recipe]:
    """The recipes by system name, after every layer but the sweep."""
    own, options = experiment.recipes, _options(experiment)
    named = {name: _overridden(recipe, options, own) for name, recipe in _found(experiment).items()}
    swaps = {key: value for key, value in experiment.set.items() if _is_swap(key)}
    others = {k: v for k, v in experiment.set.items() if k not in swaps and k != "preselect"}
    if any(key.startswith(f"{ENCODER}.") for key in (*others, *experiment.sweep)):
        named = _with_encoder(named)
    return _set(_set(named, swaps, own), others, own)


def _with_encoder(named: dict[str, Recipe]) -> dict[str, Recipe]:
    """Unless a system has an encoder to set, give one to each that takes any features."""
    systems = {name: build_system(name, recipe) for name, recipe in named.items()}
    if any(f"{ENCODER}.model" in _settable(system) for system in systems.values()):
        return named
    return {
        name: {ENCODER: {}} | recipe
        if takes_encoder(type(systems[name].recognizer)) and not systems[name].members
        else recipe
        for name, recipe in named.items()
    }


def _found(experiment: Experiment) -> dict[str, Recipe]:
    """Each named recipe over its bases, with its own preselector looked up."""
    own = experiment.recipes
    if not (experiment.system or own) and (saved := saved_system(experiment.corpus)):
        # A data set's own system is the default, unless building it would import a plug-in.
        own = {} if plugin_names(saved[1]) else {saved[0]: saved[1]}
    named: dict[str, Recipe] = {}
    for source in dict.fromkeys(experiment.system or own or [DEFAULT_SYSTEM]):
        name = source if source in own else recipes.short_name(source)
        if name in named:
            raise InputError(f"Two systems would both be called {name}: rename one recipe file.")
        named[name] = _expanded(recipes.find(source, own), own)
    return named


def _expanded(recipe: Recipe, own: Mapping[str, Recipe], depth: int = 0) -> Recipe:
    """The recipe, with the recipes of its members and its preselector merged in."""
    if depth > MOST_NESTED:
        raise InputError("A fusion is its own member: give it other systems as members.")
    members = recipe.get(MEMBERS) if recipe.get("method") == FUSION else None
    if isinstance(members, Mapping) and all(isinstance(t, Mapping) for t in members.values()):
        found = {}
        for name, table in members.items():
            table = dict(table)
            base = {} if "method" in table else recipes.find(str(table.pop("base", name)), own)
            found[name] = _expanded(recipes.merged(base, table), own, depth + 1)
        recipe = recipe | {MEMBERS: found}
    return _with_preselector(recipe, recipe.get("preselect"), own)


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
        name: _overridden(recipe, _routed(overrides, settable[name]), own)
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
    return rest | {"preselect": _expanded({**choice, "preselect": None}, own)}


def _settable(system: System) -> dict[str, list[str]]:
    """Each key that an override may give, with the keys of the recipe that it reaches."""
    parts = system.parts()
    slots = [
        f"{prefix}{name}.{PLUGIN}"
        for prefix, part in parts.items()
        for name in (() if part.members else plugin_slots(part.recognizer))
    ]
    keys = {*recipes.flatten(system.recipe), "preselect", *slots} - {f"{p}method" for p in parts}
    reached = {key: [key] for key in keys}
    for key in sorted(keys):
        if (plain := re.sub(rf"{MEMBERS}\.[^.]+\.", "", key)) not in keys:
            reached.setdefault(plain, []).append(key)
    return reached


def _routed(overrides: Mapping[str, Any], settable: Mapping[str, list[str]]) -> dict[str, Any]:
    """The overrides under the recipe's own keys. One that names a member wins over a plain one."""
    plain_first = sorted(overrides, key=lambda key: key.count(f"{MEMBERS}."))
    return {target: overrides[key] for key in plain_first for target in settable.get(key, ())}


def _check_known(keys: Mapping[str, Any], settable: Mapping[str, Mapping[str, Any]]) -> None:
    known = set().union(*settable.values())
    for key in keys:
        if key not in known:
            hint = closest(key, known, f"`wordbench systems {next(iter(settable))}` lists them.")
            raise InputError(f"There is no setting {key} in {' or '.join(settable)}: {hint}")


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)

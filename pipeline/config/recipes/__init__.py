"""Recipes: TOML tables that name a method and give its settings. The built-in ones lie here."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any, Literal, TypeAlias

from ....stages.errors import InputError
from ....storage import locations
from ....storage.documents import read_toml
from ...common.messages import closest
from .. import plugins

RECIPE_FORMAT = 1
PLUGIN = "plugin"
"""The key with which a table names a front end of someone else's."""

Recipe: TypeAlias = dict[str, Any]
Shelf: TypeAlias = Literal["systems", "preselectors"]


def built_in(shelf: Shelf) -> dict[str, Recipe]:
    files = [f for f in (resources.files(__name__) / shelf).iterdir() if f.name.endswith(".toml")]
    return {
        file.name.removesuffix(".toml"): read_toml(str(file), RECIPE_FORMAT)
        for file in sorted(files, key=lambda file: file.name)
    }


def installed(shelf: Shelf) -> dict[str, str]:
    """The plug-ins that other packages announce, as ``module:Class`` by name."""
    groups = [plugins.RECOGNIZERS, *([plugins.PRESELECTORS] if shelf == "preselectors" else [])]
    return plugins.installed(*groups)


def is_recipe_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def find(name: str, own: Mapping[str, Recipe], shelf: Shelf = "systems") -> Recipe:
    """The recipe with that name, its ``base`` merged in.

    An experiment's ``own`` recipes come before the built-in ones, and those before plug-ins.
    Any system can preselect.
    """
    shelved = built_in("systems") | built_in(shelf)
    layers: list[Recipe] = []
    seen: list[str] = []
    while True:
        if name in own and name not in seen:
            recipe = dict(own[name])
        elif is_recipe_file(name) and name not in seen:
            recipe = _read(name)
        elif name in shelved:
            recipe = dict(shelved.pop(name))
        elif name in seen:
            raise InputError(f"The recipe {name} is its own base: {' -> '.join([*seen, name])}.")
        elif plugins.is_class_path(name) or name in installed(shelf):
            recipe = {"method": name if plugins.is_class_path(name) else installed(shelf)[name]}
        else:
            hint = closest(name, [*own, *shelved, *installed(shelf)])
            raise InputError(f"There is no {shelf.removesuffix('s')} {name!r}: {hint}")
        seen.append(name)
        layers.insert(0, recipe)
        if "base" not in recipe:
            return merged(*layers)
        name = str(recipe.pop("base"))


def merged(*recipes: Mapping[str, Any]) -> Recipe:
    """Later recipes over earlier ones, table by table."""
    result: Recipe = {}
    for recipe in recipes:
        for name, value in recipe.items():
            if isinstance(value, Mapping):
                below = result.get(name)
                below = below if isinstance(below, Mapping) else {}
                # Another front end has other settings.
                replaced = PLUGIN in value and value[PLUGIN] != below.get(PLUGIN)
                result[name] = merged({} if replaced else below, value)
            else:
                result[name] = value
    return result


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """``{"a": {"b": 1}}`` as ``{"a.b": 1}``."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def nest(key: str, value: Any) -> Recipe:
    """``"a.b", 1`` as ``{"a": {"b": 1}}``."""
    name, dot, rest = key.partition(".")
    return {name: nest(rest, value) if dot else value}


def parse_value(text: str) -> Any:
    """A typed value as TOML would read it; anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return str(text)


def _read(location: str) -> Recipe:
    recipe = read_toml(location, RECIPE_FORMAT)
    for name in ("base", "train_noise"):
        value = recipe.get(name)
        if value and isinstance(value, str) and (name != "base" or is_recipe_file(value)):
            recipe[name] = locations.absolute(locations.join(locations.parent(location), value))
    return recipe

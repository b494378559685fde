"""Recipes: TOML tables that name a method and give its settings. The built-in ones lie here."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import PurePosixPath
from typing import Any, Literal, TypeAlias

from ....stages.errors import InputError
from ....storage import locations
from ....storage.documents import read_toml
from ...common.messages import closest, listed
from .. import plugins

RECIPE_FORMAT = 1
PLUGIN = "plugin"
"""The key with which a table names a front end of someone else's."""
FUSION = "fusion"
"""The method that joins the systems in a recipe's ``members`` table."""
MEMBERS = "members"
ENCODER = "encoder"
"""The table that puts a pretrained encoder in place of a recogniser's front end."""
# Settings that name a file or folder, which is looked for beside the recipe first.
_OWN_FILES = ("model", "file")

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


def fused_names(name: str) -> list[str]:
    """The systems that ``A+B`` stands for, or else the name alone. A file's path may hold a +."""
    if is_recipe_file(name) and "+" in name and locations.exists(name):
        return [name]
    return [piece.strip() for piece in name.split("+")]


def short_name(name: str) -> str:
    """What a system is called in results: its name, with each file cut to its stem."""
    return "+".join(PurePosixPath(n).stem if is_recipe_file(n) else n for n in fused_names(name))


def anchored_name(name: str, folder: str) -> str:
    """A system's name, with the path of each recipe file in it made absolute from ``folder``."""
    if is_recipe_file(name) and locations.exists(whole := locations.anchored(name, folder)):
        return whole
    pieces = name.split("+")
    return "+".join(locations.anchored(n, folder) if is_recipe_file(n) else n for n in pieces)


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
        elif len(names := fused_names(name)) > 1:
            recipe = _fusion_of(names)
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


def _fusion_of(names: Sequence[str]) -> Recipe:
    # A dot would read as a step down in the key of a setting.
    members = {re.sub(r"[./]", "_", short_name(name)): {"base": name} for name in names}
    if len(members) < len(names):
        raise InputError(f"{'+'.join(names)} names one system twice: give each a name of its own.")
    return {
        "description": f"The fusion of {listed(list(members))}",
        "method": FUSION,
        MEMBERS: members,
    }


def with_paths_from(recipe: Mapping[str, Any], folder: str) -> Recipe:
    """The recipe, with its relative paths made absolute from ``folder``."""
    moved = dict(recipe)
    for key, value in recipe.items():
        if isinstance(value, Mapping):
            moved[key] = with_paths_from(value, folder)
        elif not (value and isinstance(value, str)):
            continue
        elif key == "base":
            moved[key] = anchored_name(value, folder)
        elif key == "train_noise" or (
            key in _OWN_FILES and locations.exists(locations.anchored(value, folder))
        ):
            moved[key] = locations.anchored(value, folder)
    return moved


def _read(location: str) -> Recipe:
    return with_paths_from(read_toml(location, RECIPE_FORMAT), locations.parent(location))

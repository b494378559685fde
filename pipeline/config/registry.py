"""The registry of methods: the ``method`` of a recipe names a ``Recognizer`` class."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...stages.recognizer import Recognizer
from ...stages.settings import over_default
from ..common.messages import closest
from . import plugins
from .recipes import PLUGIN, flatten
from .validation import validated

NO_PLUGIN = "none"
_GROUPS = (plugins.PRESELECTORS, plugins.RECOGNIZERS)

# Each is in ``stages.recognizers``, and is imported only when a recipe asks for it.
METHODS = {
    "templates": "dtw.recognizer:WarpedTemplates",
    "fixed-templates": "dtw.recognizer:FixedTemplates",
    "etp": "etp.recognizer:ProfileTemplates",
    "initial": "etp.initial_preselector:InitialSounds",
    "phoneme-dp": "phoneme_dp.recognizer:PhonemeStrings",
    "coarse": "coarse.recognizer:CoarseClasses",
    "fuzzy": "fuzzy.recognizer:FuzzySegments",
    "syllable": "syllable.recognizer:Syllables",
    "network": "best.recognizer:WordNetwork",
    "pocketsphinx": "pocketsphinx:PocketSphinx",
}


def build_recognizer(method: str, tables: Mapping[str, Any], where: str, prefix: str) -> Recognizer:
    """The method with a recipe's tables as its settings; ``where`` and ``prefix`` as in errors."""
    recognizer: type[Recognizer]
    if method in METHODS:
        module, name = METHODS[method].split(":")
        recognizer = getattr(import_module(f"wordbench.stages.recognizers.{module}"), name)
    elif plugins.is_class_path(method) or method in plugins.installed(*_GROUPS):
        recognizer = plugins.load_class(method, Recognizer, *_GROUPS)  # type: ignore[type-abstract]
    else:
        raise InputError(f"{where}: there is no method {method!r}; {closest(method, METHODS)}")
    settings = dict(tables)
    for name, table in tables.items():
        field = recognizer.model_fields.get(name)
        if field and field.annotation is FrontEnd and isinstance(table, Mapping):
            settings[name] = _front_end(field.default, table, where, f"{prefix}{name}.")
    return validated(recognizer, settings, where, prefix)


def recognizer_tables(recognizer: Recognizer) -> dict[str, Any]:
    """Every setting, as the tables from which ``build_recognizer`` makes the same recogniser."""
    tables = recognizer.model_dump(mode="json", exclude_none=True)
    for name, field in type(recognizer).model_fields.items():
        value = getattr(recognizer, name)
        if field.annotation is FrontEnd and _is_plugged_in(value, field.default):
            tables[name] = {PLUGIN: plugins.class_path(type(value)), **tables[name]}
    return tables


def plugin_slots(recognizer: Recognizer) -> list[str]:
    """The names of the tables that take any front end."""
    fields = type(recognizer).model_fields
    return [name for name, field in fields.items() if field.annotation is FrontEnd]


def plugin_names(recipe: Mapping[str, Any]) -> list[str]:
    """The plug-ins that building a recipe would import."""
    names = [value for key, value in flatten(recipe).items() if key.split(".")[-1] == PLUGIN]
    chooser = recipe.get("preselect") or {}
    methods = [table["method"] for table in (recipe, chooser) if "method" in table]
    names += [method for method in map(str, methods) if method not in METHODS]
    return [name for name in dict.fromkeys(map(str, names)) if name != NO_PLUGIN]


def plugin_versions(recognizers: Iterable[Recognizer]) -> dict[str, str]:
    """A hash of each plug-in's code, by ``module:Class``."""
    stages = [stage for r in recognizers for stage in (r, *dict(r).values())]
    return {
        plugins.class_path(type(stage)): plugins.code_hash(stage)
        for stage in stages
        if plugins.is_plugin(stage)
    }


def _front_end(default: Any, table: Mapping[str, Any], where: str, prefix: str) -> Any:
    """The plug-in that a table names, or else the kind of front end that the field starts as."""
    settings = {name: value for name, value in table.items() if name != PLUGIN}
    if table.get(PLUGIN, NO_PLUGIN) != NO_PLUGIN:
        base: Any = FrontEnd
        kind = plugins.load_class(str(table[PLUGIN]), base, plugins.FRONT_ENDS)
        return validated(kind, settings, where, prefix)
    if isinstance(default, FrontEnd):
        return validated(type(default), over_default(default, settings), where, prefix)
    return settings


def _is_plugged_in(value: Any, default: Any) -> bool:
    return type(value) is not type(default) and (
        plugins.is_plugin(value) or isinstance(default, FrontEnd)
    )

"""The registry of methods: the ``method`` of a recipe names a ``Recognizer`` class."""

import re
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...stages.pretrained.encoder import Encoder
from ...stages.recognizer import Recognizer
from ...stages.settings import over_default
from ...stages.training import FEATURES
from ..common.messages import closest
from . import plugins
from .recipes import ENCODER, FUSION, PLUGIN, flatten
from .validation import validated

NO_PLUGIN = "none"
_METHOD_KEY = re.compile(r"((preselect|members\..*)\.)*method", re.DOTALL)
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
    "whisper": "whisper.recognizer:Whisper",
    "wav2vec2": "wav2vec2.recognizer:Wav2Vec2",
    "pocketsphinx": "pocketsphinx.recognizer:PocketSphinx",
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
    if ENCODER in tables and takes_encoder(recognizer):
        # The base's settings for its own front end go with that front end.
        encoder = validated(Encoder, tables[ENCODER], where, f"{prefix}{ENCODER}.")
        tables = {name: table for name, table in tables.items() if name != ENCODER}
        tables[FEATURES] = encoder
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
        if isinstance(value, FrontEnd):
            # pydantic would write only the settings of the class that the field is declared as.
            tables[name] = value.model_dump(mode="json", exclude_none=True)
        if name == FEATURES and type(value) is Encoder and takes_encoder(type(recognizer)):
            tables[ENCODER] = tables.pop(name)
        elif field.annotation is FrontEnd and _is_plugged_in(value, field.default):
            tables[name] = {PLUGIN: plugins.class_path(type(value)), **tables[name]}
    return tables


def takes_encoder(recognizer: type[Recognizer]) -> bool:
    """Whether an ``encoder`` table can stand in for its front end."""
    fields = recognizer.model_fields
    fits = FEATURES in fields and fields[FEATURES].annotation is FrontEnd
    return fits and recognizer.takes_any_features and ENCODER not in fields


def plugin_slots(recognizer: Recognizer) -> list[str]:
    """The names of the tables that take any front end."""
    fields = type(recognizer).model_fields
    return [
        name
        for name, field in fields.items()
        if field.annotation is FrontEnd and type(getattr(recognizer, name)) is not Encoder
    ]


def plugin_names(recipe: Mapping[str, Any]) -> list[str]:
    """The plug-ins that building a recipe would import."""
    names = [
        value
        for key, value in flatten(recipe).items()
        if key.split(".")[-1] == PLUGIN
        or (_METHOD_KEY.fullmatch(key) and str(value) not in (*METHODS, FUSION))
    ]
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

"""The registry of methods: the ``method`` of a recipe names a ``Recognizer`` class."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ..stages.errors import InputError
from ..stages.recognizer import Recognizer
from .phrases import closest
from .validation import validated

# Modules of ``stages.recognizers``, loaded only when a recipe asks for them.
METHODS = {
    "templates": ("templates", "WarpedTemplates"),
    "fixed-templates": ("templates", "FixedTemplates"),
    "etp": ("profiles", "ProfileTemplates"),
    "initial": ("initials", "InitialSounds"),
    "phoneme-dp": ("phoneme_strings", "PhonemeStrings"),
    "coarse": ("coarse_classes", "CoarseClasses"),
    "fuzzy": ("fuzzy_segments", "FuzzySegments"),
    "syllable": ("syllables", "Syllables"),
    "network": ("network", "WordNetwork"),
}


def build_recognizer(method: str, tables: Mapping[str, Any], where: str, prefix: str) -> Recognizer:
    """The method with a recipe's tables as its settings; ``where`` and ``prefix`` as in errors."""
    if method not in METHODS:
        raise InputError(f"{where}: there is no method {method!r}; {closest(method, METHODS)}")
    module, name = METHODS[method]
    recognizer: type[Recognizer] = getattr(
        import_module(f"..stages.recognizers.{module}", __package__), name
    )
    return validated(recognizer, tables, where, prefix)


def recognizer_tables(recognizer: Recognizer) -> dict[str, Any]:
    """Every setting, as the tables from which ``build_recognizer`` makes the same recogniser."""
    return recognizer.model_dump(mode="json", exclude_none=True)

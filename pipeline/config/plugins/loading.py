"""From a plug-in's name to its class, checked and stamped."""

import inspect
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from ....stages.errors import InputError
from ....stages.settings import Settings
from ....storage.store import digest
from ...common.errors import StageError
from ...common.messages import closest
from .names import installed, is_class_path
from .shipping import Code
from .sources import loose_sources, package_checksum
from .stamps import MAIN, stamp_main

Kind = TypeVar("Kind", bound=Settings)

# Stored recipes and models name a swapped-in front end by its module. These have moved since.
_MOVED = {
    f"wordbench.stages.{old}": f"wordbench.stages.recognizers.{new}"
    for old, new in {
        "features.amplitudes": "fuzzy.front_end",
        "features.initials": "etp.initial_cues",
        "features.linear_spectra": "coarse.front_end",
        "features.profiles": "etp.front_end",
        "phoneme_recognition.settings": "phoneme_dp.settings",
    }.items()
}


def load_class(name: str, base: type[Kind], *groups: str) -> type[Kind]:
    """The subclass of ``base`` that ``module:Class``, or an entry point of the groups, names."""
    if not is_class_path(name):
        known = installed(*groups)
        if name not in known:
            hint = closest(name, known, "write module:Class, or install its package.")
            raise InputError(f"There is no plug-in {name!r}: {hint}")
        name = known[name]
    module_name, _, attribute = name.partition(":")
    module_name = _MOVED.get(module_name, module_name)
    try:
        module = sys.modules[MAIN] if module_name == MAIN else _code_of(module_name).load()
    except InputError:
        raise
    except Exception as error:
        raise StageError(
            f"The plug-in {name} cannot be imported: {type(error).__name__}: {error}"
        ) from error
    found: Any = module
    for part in attribute.split("."):
        found = getattr(found, part, None)
    if found is None:
        hint = closest(attribute, vars(module), "check its name.")
        raise InputError(f"The module {module_name} has no class {attribute}: {hint}")
    if not (isinstance(found, type) and issubclass(found, base)):
        wanted = "SimpleRecognizer or Recognizer" if base.__name__ == "Recognizer" else "FrontEnd"
        raise InputError(f"The plug-in {name} should be a subclass of wordbench's {wanted}.")
    if inspect.isabstract(found):
        lacking = " and ".join(sorted(found.__abstractmethods__))
        raise InputError(f"The plug-in {name} still needs to define {lacking}.")
    if module_name == MAIN:
        stamp_main()
    return found


def _code_of(module: str) -> Code:
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names:
        raise InputError(f"{top} is a module of Python's own: give your plug-in another name.")
    # The `wordbench` command, unlike `python`, does not look in the working directory.
    if _spec(top) is None and PathFinder.find_spec(top, [os.getcwd()]):
        sys.path.append(os.getcwd())
    spec = _spec(top)
    if spec is None:
        raise InputError(
            f"There is no module {top}: put {top}.py in the working directory or on PYTHONPATH, "
            "or install it."
        )
    if spec.submodule_search_locations is None and str(spec.origin).endswith(".py"):
        sources = tuple(loose_sources(module, Path(str(spec.origin)), set()))
        return Code(module, digest([(s.module, s.text) for s in sources]), sources)
    return Code(module, package_checksum(module))


def _spec(top: str) -> ModuleSpec | None:
    sys.path_importer_cache.pop(os.getcwd(), None)  # It misses a file that was just written.
    return find_spec(top)

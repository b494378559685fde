"""What a program can rely on: public names, signatures, flags and recipe keys.

``python tests/support/surface.py > tests/releases/COMMIT.json`` records a release.
"""

import dataclasses
import inspect
import json
import tomllib
from importlib import import_module

import click
from click.testing import CliRunner
from pydantic import BaseModel

from wordbench.pipeline.cli import wordbench

PACKAGES = ("wordbench.pipeline", "wordbench.stages.matching")
# The contracts of a Recognizer, Step or Matcher of one's own, and what recipes name by its path.
CONTRACTS = {
    "wordbench.pipeline.cli": "main",
    "wordbench.stages.arrays": "Array Arrays Audio Frames",
    "wordbench.stages.decision": "Decision",
    "wordbench.stages.errors": "InputError",
    "wordbench.stages.features.front_end": (
        "NO_SPEECH Features FrontEnd ResamplingFrontEnd resample"
    ),
    "wordbench.stages.features.mel": "Mel MelUnlessGiven",
    "wordbench.stages.features.waveform": "Waveform",
    "wordbench.stages.recognizer": "Alignment Matcher Measures Recognizer Search",
    "wordbench.stages.settings": "Settings",
    "wordbench.stages.training": "FEATURES Context Example Statistics Step Streams by_word combine",
    "wordbench.stages.vocabulary": "PhoneTime Pronunciation Vocabulary",
}


def names():
    """Each public name, and each public member of a class, with its parameters if it has any."""
    exported = {package: import_module(package).__all__ for package in PACKAGES}
    found = {}
    for module, own in (exported | {m: text.split() for m, text in CONTRACTS.items()}).items():
        for name in own:
            value = getattr(import_module(module), name)
            found[f"{module}:{name}"] = _parameters(value)
            if _is_ours(value) and inspect.isclass(value):
                found |= {f"{module}:{name}.{key}": p for key, p in _members(value).items()}
    return found


def flags(command=wordbench, path="wordbench"):
    """Each command's arguments and flags, with how each takes its values."""
    found = {path: ""}
    for parameter in command.params:
        many = getattr(parameter, "multiple", False) or parameter.nargs != 1
        kind = "flag" if getattr(parameter, "is_flag", False) else "values" if many else "value"
        found |= {f"{path} {name}": kind for name in (*parameter.opts, *parameter.secondary_opts)}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def recipe_keys(system):
    """The keys that ``wordbench systems NAME`` prints."""

    def keys(table, prefix):
        for name, value in table.items():
            yield from keys(value, f"{prefix}{name}.") if type(value) is dict else [prefix + name]

    printed = CliRunner().invoke(wordbench, ["systems", system], catch_exceptions=False).output
    return sorted(keys(tomllib.loads(printed), ""))


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("wordbench.")


def _members(kind):
    members = dict.fromkeys(getattr(kind, "model_fields", ()))
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)}
    for base in filter(_is_ours, kind.__mro__):
        members |= {name: _parameters(getattr(kind, name, None)) for name in vars(base)}
    return {name: found for name, found in members.items() if name[0] != "_"}


def _parameters(value):
    """As a signature writes them: ``name``, ``name=default``, ``*``, ``*name`` and ``**name``."""
    if not (callable(value) and _is_ours(value)):
        return None
    if inspect.isclass(value) and issubclass(value, BaseModel | Exception):
        return None
    written = []
    for p in inspect.signature(value).parameters.values():
        if p.kind is p.KEYWORD_ONLY and not any(item[0] == "*" for item in written):
            written.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        plain = p.default is None or isinstance(p.default, int | float | str)
        default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=..."
        written.append(stars + p.name + default)
    return written


if __name__ == "__main__":
    from importlib.resources import files

    recipes = files("wordbench.pipeline").glob("**/recipes/*/*.toml")
    keys = {name: recipe_keys(name) for name in sorted(file.stem for file in recipes)}
    parts = {"names": names(), "flags": flags(), "recipes": keys}
    blocks = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in parts.items()
    )
    print("{" + ",\n".join(blocks) + "}")

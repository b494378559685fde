"""A system as a recipe file, with each setting's documentation above it."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic import BaseModel

from .experiment import parse_options
from .overrides import resolve_systems
from .recipes import ENCODER, PLUGIN, RECIPE_FORMAT, built_in, installed, nest
from .registry import takes_encoder

_NOTES = {
    "method": "The algorithm: a built-in one, or a plug-in's module:Class.",
    "adapt": "Whether it may use the test speaker's other clips, though never their labels.",
    "train_noise": "A noise recording, or a folder of them, to mix into the training clips.",
    "preselect": "A cheaper recogniser, whose best words are the only ones matched.",
    "keep": "The length of the short list: a number of words, or a share of them.",
    "members": "The systems whose costs are added up.",
    "weight": 'What its costs are multiplied by; "auto" is fitted on the training part.',
    PLUGIN: "The front end's module:Class.",
}


def explained(name: str) -> str:
    """TOML that ``--system`` takes as it is; for a preselector, that ``--preselect`` takes."""
    shelved = {*built_in("preselectors"), *installed("preselectors")}
    preselects = name in shelved - {*built_in("systems"), *installed("systems")}
    options = {"corpus": "unused", "preselect" if preselects else "system": name}
    (system,) = resolve_systems(parse_options(options, "In the options")[0])
    recipe = system.recipe
    if preselects and system.preselector:
        recipe = {key: value for key, value in recipe["preselect"].items() if key != "name"}
        system = system.preselector.system
    owners: dict[str, Any] = {}
    for prefix, part in system.parts().items():
        owners[prefix.rstrip(".")] = None if part.members else part.recognizer
        owners[f"{prefix}decision"] = part.decision
        if part.members:
            owners[f"{prefix}fusion"] = part.fusion
        elif takes_encoder(type(part.recognizer)):
            owners[prefix + ENCODER] = dict(part.recognizer)["features"]
    lines = _table({"format": RECIPE_FORMAT, **recipe}, "", owners[""], owners)
    return "\n".join(lines) + "\n"


def _table(
    table: Mapping[str, Any], path: str, owner: Any, owners: Mapping[str, Any]
) -> Iterator[str]:
    fields = type(owner).model_fields if isinstance(owner, BaseModel) else {}
    for key, value in sorted(table.items(), key=lambda pair: isinstance(pair[1], Mapping)):
        field = fields.get(key)
        note = (field.description or _docstring(type(owner), key)) if field else _NOTES.get(key, "")
        if isinstance(value, Mapping):
            inner = f"{path}.{key}" if path else key
            child = owners.get(inner, getattr(owner, key, None))
            about = inspect.getdoc(child) if isinstance(child, BaseModel) else None
            yield from ("", *_comment(note or (about or "").split("\n\n")[0]))
            yield tomli_w.dumps(nest(inner, {})).strip()
            yield from _table(value, inner, child, owners)
            continue
        if field and get_origin(field.annotation) is Literal:
            note += f" One of: {', '.join(map(str, get_args(field.annotation)))}."
        yield from _comment(note)
        yield f"{_key(key)} = {_inline(value)}"


def _docstring(settings: type, field: str) -> str:
    """The text under a field, in the nearest class that declares it."""
    declaring = next((c for c in settings.__mro__ if field in inspect.get_annotations(c)), settings)
    return _field_docstrings(declaring).get(field, "")


@cache
def _field_docstrings(settings: type) -> dict[str, str]:
    """Pydantic can read these too, but it would parse every class's source at every start."""
    try:
        # The ``if`` lets a class that is indented in its file parse as it stands.
        source = inspect.getsource(settings)
        tree = ast.parse(f"if True:\n{source}" if source[0].isspace() else source)
    except (OSError, TypeError):  # The class was made at a prompt, or has no source file.
        return {}
    body = next(node.body for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    docstrings = {}
    for statement, following in pairwise(body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                docstrings[name] = text
    return docstrings


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(k)} = {_inline(item)}" for k, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).strip().removeprefix("value = ")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(" ".join(text.replace("``", "").split()), 78)]

"""Turning pydantic's findings into one sentence."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...stages.errors import InputError
from ..common.messages import closest

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: Any, where: str, prefix: str = "") -> Model:
    """``data`` as ``model``. ``where`` starts the message, and ``prefix`` each setting's name."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        finding = error.errors()[0]
    # The place of a finding also names the members of a union that were tried.
    path, rest = [], data
    for name in finding["loc"]:
        if isinstance(rest, Mapping) and (name in rest or finding["type"] == "missing"):
            path.append(str(name))
            rest = rest.get(name)
    name = prefix + ".".join(path)
    reason = finding["msg"].removeprefix("Value error, ").rstrip(".")
    if finding["type"] == "extra_forbidden":
        known = [prefix + ".".join([*path[:-1], field]) for field in _fields_at(model, path[:-1])]
        hint = closest(name, known) if known else "check its spelling."
        raise InputError(f"{where}: there is no setting {name}; {hint}")
    if finding["type"] == "missing":
        raise InputError(f"{where}: {name} is needed.")
    if not path or isinstance(rest, Mapping):
        raise InputError(f"{where}: {f'in {name}, ' if path else ''}{reason}.")
    reason = reason.replace("Input should", "it should", 1)
    raise InputError(f"{where}: {name} cannot be {rest!r}; {reason}.")


def _fields_at(model: type[BaseModel], path: list[str]) -> list[str]:
    for name in path:
        default = model.model_fields[name].default if name in model.model_fields else None
        if not isinstance(default, BaseModel):
            return []
        model = type(default)
    return list(model.model_fields)

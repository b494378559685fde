"""The base of every stage's settings."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator


class Settings(BaseModel):
    """Frozen, validated settings that serve the recipe, the CLI, the API and the cache key.

    The docstring under each field is what ``wordbench systems NAME`` prints for it.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )

    version: ClassVar[int] = 1
    """Raise this when the same settings start to give other numbers."""
    compatible_since: ClassVar[int | None] = None
    """The earliest version whose saved models still get right answers; None means only this one."""

    @model_validator(mode="before")
    @classmethod
    def _keep_defaults(cls, data: Any) -> Any:
        """A table that gives some of a field's settings keeps the rest of that field's default."""
        if not isinstance(data, Mapping):
            return data
        fields = cls.model_fields
        return {
            name: over_default(fields[name].default, value) if name in fields else value
            for name, value in data.items()
        }

    def title(self) -> str:
        """Return what to call this stage in a message."""
        return type(self).__name__

    def reads(self, version: int) -> bool:
        """Tell whether a saved model is still understood.

        Args:
            version: This stage's version when the model was saved.

        Returns:
            True if that is the present version, or an earlier one from ``compatible_since`` on.
        """
        return (
            version == self.version
            or (self.compatible_since or self.version) <= version < self.version
        )

    def identity(self) -> list[Any]:
        """Describe everything that decides this stage's output. Extend it to add a library's
        version.

        Returns:
            JSON data for a cache key: the class's name, its version and its fields.
        """
        fields = {name: _identity(getattr(self, name)) for name in type(self).model_fields}
        return [type(self).__qualname__, self.version, fields]


def over_default(default: Any, value: Any) -> Any:
    """A table of settings, completed with those that the field's ``default`` was given."""
    if not isinstance(default, Settings) or not isinstance(value, Mapping):
        return value
    chosen = {name: getattr(default, name) for name in default.model_fields_set}
    return chosen | {name: over_default(chosen.get(name), item) for name, item in value.items()}


def _identity(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.identity()
    if isinstance(value, tuple | list):
        return [_identity(item) for item in value]
    if isinstance(value, dict):
        return {name: _identity(item) for name, item in value.items()}
    return value

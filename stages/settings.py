"""The base of every stage's settings."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Frozen, validated settings that serve the recipe, the CLI, the API and the cache key.

    The docstring under each field is what ``wordbench systems NAME`` prints for it.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    version: ClassVar[int] = 1
    """Raise this when the same settings start to give other numbers."""

    def title(self) -> str:
        """What to call this stage in a message."""
        return type(self).__name__

    def identity(self) -> list[Any]:
        """Everything that decides this stage's output, as JSON data for a cache key."""
        fields = {name: _identity(getattr(self, name)) for name in type(self).model_fields}
        return [type(self).__qualname__, self.version, fields]


def _identity(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.identity()
    if isinstance(value, tuple | list):
        return [_identity(item) for item in value]
    if isinstance(value, dict):
        return {name: _identity(item) for name, item in value.items()}
    return value

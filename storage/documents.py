"""TOML documents: recipes and experiment files."""

import tomllib
from typing import Any

from ..stages.errors import InputError
from .formats import check_format
from .text import read_text


def read_toml(location: str, newest_format: int, encoding: str | None = None) -> dict[str, Any]:
    """A document without its ``format`` key, which is checked and counts as 1 when absent."""
    try:
        document = tomllib.loads(read_text(location, encoding))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{location} is not valid TOML: {error}. Text goes in straight quotes, and a path "
            "with backslashes in single ones."
        ) from None
    check_format(document.pop("format", 1), newest_format, location)
    return document

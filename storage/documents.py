"""TOML documents: recipes and experiment files."""

import re
import tomllib
from typing import Any

from ..stages.errors import InputError
from .formats import check_format
from .text import read_text

# Strings and comments, which stay as they are, and the odd spaces that word processors leave.
_TOKEN = re.compile(
    r'''(?s:"""(?:\\.|[^\\])*?""")|(?P<escaped>"(?:\\.|[^"\\\n])*")|'''
    r"(?s:'''.*?''')|'[^'\n]*'|#.*|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000])"
)
_PATH_ESCAPE = re.compile(r"\\[bfnrt]")


def read_toml(location: str, newest_format: int, encoding: str | None = None) -> dict[str, Any]:
    """A document without its ``format`` key, which is checked and counts as 1 when absent."""
    try:
        document = tomllib.loads(_tidied(read_text(location, encoding), location))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{location} is not valid TOML: {error}. Text goes in straight quotes, and a path "
            "with backslashes in single ones."
        ) from None
    check_format(document.pop("format", 1), newest_format, location)
    return document


def _tidied(text: str, location: str) -> str:
    def tidy(token: re.Match[str]) -> str:
        # TOML would read the path "data\test.csv" without complaint, as holding a tab.
        if _PATH_ESCAPE.search((token["escaped"] or "").replace("\\\\", "")):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"{location}, line {line}: in double quotes a backslash starts an escape, as in "
                f"{token[0]}. Put a path with backslashes in single quotes, or write / instead."
            )
        return " " if token["space"] else token[0]

    return _TOKEN.sub(tidy, text)

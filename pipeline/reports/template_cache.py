"""Compiled templates on disk, because compiling the page takes longer than drawing it."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from ...storage import locations

FOLDER = Path(__file__).with_name("__pycache__")


class TemplateCache(jinja2.BytecodeCache):
    """Keeps them beside Python's own compiled files, and does without where it cannot write.

    Jinja checks the template's text and Python's version. The file's name covers the rest.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        settings = repr((jinja2.__version__, sorted(options.items())))
        self._suffix = f"{hashlib.sha256(settings.encode()).hexdigest()[:10]}.jinja"

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            bucket.bytecode_from_string(self._file(bucket).read_bytes())
        except Exception:  # An absent or damaged file, which is written anew.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            locations.write_bytes(self._file(bucket), bucket.bytecode_to_string())

    def _file(self, bucket: Bucket) -> Path:
        return FOLDER / f"{bucket.key}.{self._suffix}"

"""Finding where in a ZIP or tar archive a corpus starts."""

import re

from .. import archives, locations
from ..text import printable
from .corpus import Skipped
from .place import is_audio_name

_ABOUT = re.compile(
    r"\..*|__MACOSX|(readme|licen[cs]e|copying|citation|notice)([._-].*)?", re.IGNORECASE
)


def top_folder(location: str) -> str:
    """The archive as a folder, or the one folder into which everything in it was wrapped."""
    folders, top = archives.open_archive(location, afresh=True).folders, ""
    while len(names := [name for name in folders[top] if not _ABOUT.fullmatch(name)]) == 1:
        inner = f"{top}/{names[0]}".lstrip("/")
        if inner not in folders:
            break
        top = inner
    return locations.in_archive(location, top)


def left_out(location: str) -> tuple[Skipped, ...]:
    """The archive's audio that no layout is shown, such as a link to a file outside it."""
    members = archives.open_archive(location).index.left_out
    return tuple(Skipped(printable(name), why) for name, why in members if is_audio_name(name))

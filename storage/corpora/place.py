"""The folder or file that a corpus is read from, and how its listings name files."""

import os
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from .. import locations

_AUDIO_NAME = re.compile(
    r"\.(3gp|aac|aif[cf]?|amr|au|caf|flac|m4a|mp[34]|nist|og[ag]|opus|pcm|raw|rf64|shn|snd|sph"
    r"|vo[cx]|w64|wave?|webm|wma|wv[12]?)$",
    re.IGNORECASE,
)


def is_audio_name(name: str) -> bool:
    """Whether the extension, in any case, is an audio format's. The content decides which."""
    return _AUDIO_NAME.search(name[-5:]) is not None


def stem(name: str) -> str:
    """A path without its last extension."""
    return name.rpartition(".")[0] or name


@dataclass(frozen=True)
class Place:
    """What each layout is shown. The folder is listed once, and only if a layout asks."""

    folder: str
    file: str | None = None
    """The name of the file in ``folder`` that the user gave, if they gave a file."""
    pattern: str | None = None
    encoding: str | None = None

    @property
    def location(self) -> str:
        return self.source(self.file) if self.file else self.folder

    @cached_property
    def names(self) -> list[str]:
        """The entries directly in the folder."""
        return locations.list_names(self.folder)

    @cached_property
    def files(self) -> list[str]:
        """All files under the folder, relative to it."""
        return locations.list_files(self.folder)

    @cached_property
    def audio(self) -> list[str]:
        """The audio among ``files``, without the noise that Speech Commands ships."""
        return [n for n in self.files if is_audio_name(n) and "_background_noise_/" not in n]

    def source(self, name: str) -> str:
        return f"{self.folder.rstrip('/')}/{name}"


class SourceFinder:
    """Turns the paths in a listing into absolute sources, as the listing's author meant them.

    A name that is not there as written is matched without regard to accents' composition and
    case, as on the Mac or Windows machine that wrote the listing, when that leaves one file.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._folders: dict[str, str] = {}
        self._names: dict[str, frozenset[str]] = {}
        self._loose: dict[str, dict[str, list[str]]] = {}

    def find(self, written: str) -> str:
        """The source, which need not exist."""
        folder, name = self._split(written)
        return f"{folder}/{self._entry(folder, name)}"

    def exists(self, written: str) -> bool:
        folder, name = self._split(written)
        return self._entry(folder, name) in self._listing(folder)

    def _split(self, written: str) -> tuple[str, str]:
        head, slash, name = written.replace("\\", "/").rpartition("/")
        head += slash
        if head not in self._folders:
            folder = locations.absolute(
                head if head.startswith("~/") else locations.join(self._folder, head)
            )
            self._folders[head] = self._locate(folder).rstrip("/")
        return self._folders[head], name

    def _locate(self, folder: str) -> str:
        if (_is_remote(folder) and folder.isascii()) or locations.exists(folder):
            return folder
        above = locations.parent(folder)
        if above == folder or folder.count("/") > 64:
            return folder
        above = self._locate(above).rstrip("/")
        return f"{above}/{self._entry(above, os.path.basename(folder))}"

    def _listing(self, folder: str) -> frozenset[str]:
        if folder not in self._names:
            try:
                self._names[folder] = frozenset(locations.list_names(folder or "/"))
            except (OSError, UnicodeError):
                self._names[folder] = frozenset()
        return self._names[folder]

    def _entry(self, folder: str, name: str) -> str:
        # Listing a remote folder costs a request, which plain names are spared.
        if (_is_remote(folder) and name.isascii()) or name in self._listing(folder):
            return name
        if folder not in self._loose:
            self._loose[folder] = {}
            for entry in self._listing(folder):
                self._loose[folder].setdefault(_composed(entry).casefold(), []).append(entry)
        close = self._loose[folder].get(_composed(name).casefold(), [])
        close = [entry for entry in close if _composed(entry) == _composed(name)] or close
        return close[0] if len(close) == 1 else name


def _is_remote(folder: str) -> bool:
    return "://" in folder and not folder.startswith(f"{locations.ARCHIVE}://")


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class RecipeFinder:
    """As ``SourceFinder``, for Kaldi and lhotse, whose paths start from where a script was run.

    That is usually a few folders above the listing; the working directory is the last resort.
    """

    def __init__(self, folder: str) -> None:
        folders = [folder]
        for _ in range(3):
            folders.append(locations.parent(folders[-1]))
        if not locations.is_url(folder):
            folders.append(os.getcwd())
        self._finders = [SourceFinder(start) for start in dict.fromkeys(folders)]

    def find(self, written: str) -> str:
        holders = (finder for finder in self._finders if finder.exists(written))
        return next(holders, self._finders[0]).find(written)

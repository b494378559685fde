"""A pretrained model's files: finding them, fetching them and hashing them. No torch is needed."""

import hashlib
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import InputError

INSTALL = "install the neural extra with pip install '.[neural]' in a clone of wordbench"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_WEIGHTS = re.compile(r"model(-\d+-of-\d+)?\.safetensors")
_SHARD_INDEX = "model.safetensors.index.json"
# With the weights, these decide a model's output. Code and pickles are never fetched.
_DESCRIPTIONS = (
    *("config.json", "preprocessor_config.json", "tokenizer.json", "tokenizer_config.json"),
    *("vocab.json", "merges.txt", "added_tokens.json", _SHARD_INDEX),
)


@dataclass(frozen=True)
class Checkpoint:
    """A folder in the layout of transformers' ``save_pretrained``."""

    name: str
    """As the user gave it: a name on the Hugging Face hub, or the folder's path."""
    folder: Path

    @property
    def weight_files(self) -> list[Path]:
        return sorted(file for file in self.folder.iterdir() if _WEIGHTS.fullmatch(file.name))

    @property
    def is_whole(self) -> bool:
        shards = set(self.document(_SHARD_INDEX).get("weight_map", {}).values())
        found = {file.name for file in self.weight_files}
        return bool(found and self.config) and shards <= found

    @property
    def transcribes(self) -> bool:
        """Whether it writes text, with Whisper's decoder or with a CTC head."""
        names = self.config.get("architectures") or ()
        return self.family == "whisper" or any(name.endswith("ForCTC") for name in names)

    @property
    def lacks_tokenizer(self) -> bool:
        files = (self.folder / name for name in ("tokenizer.json", "vocab.json"))
        return self.transcribes and not any(map(Path.exists, files))

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.document("config.json")

    @property
    def family(self) -> str:
        return str(self.config.get("model_type"))

    @cached_property
    def checksum(self) -> str:
        """A hash of the weights and their description, wherever they are kept."""
        files = [*self.weight_files, *filter(Path.exists, map(self.folder.joinpath, _DESCRIPTIONS))]
        hashes = [(file.name, _file_hash(file)) for file in files]
        return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:16]

    def document(self, name: str) -> dict[str, Any]:
        """One of its JSON files; empty if it has none of that name."""
        try:
            return dict(json.loads((self.folder / name).read_bytes()))
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError) as error:
            raise InputError(f"{self.folder / name} is damaged ({error}): copy it anew.") from error


def is_hub_name(model: str) -> bool:
    return bool(_HUB_NAME.fullmatch(model))


def lacks_libraries() -> bool:
    return not all(map(find_spec, ("torch", "transformers")))


def find(model: str) -> Checkpoint | None:
    """The model, if this machine has all of it. The network is never asked."""
    folder = Path(model)
    if is_hub_name(model):
        from huggingface_hub import try_to_load_from_cache

        config = try_to_load_from_cache(model, "config.json")
        if not isinstance(config, str):
            return None
        folder = Path(config).parent
    found = Checkpoint(model, folder)
    return found if folder.is_dir() and found.is_whole else None


def fetch(model: str, say: Callable[[str], None]) -> Checkpoint:
    """The model, downloaded first if it is on the hub and not yet here."""
    if lacks_libraries():
        raise InputError(f"The model {model} needs torch and transformers: {INSTALL}.")
    if (found := find(model)) is None and is_hub_name(model):
        _download(model, say)
        found = find(model)
    elif found is not None and is_hub_name(model) and found.lacks_tokenizer:
        import huggingface_hub

        # Another program cached the weights alone. Offline, the encoder can still be used.
        with suppress(Exception):
            huggingface_hub.snapshot_download(
                model, revision=found.folder.name, allow_patterns=list(_DESCRIPTIONS)
            )
    if found is not None:
        return found
    if not is_hub_name(model) and not os.path.isdir(model):
        raise InputError(
            f"There is no model at {model}: give encoder.model a folder, or a name on the Hugging "
            "Face hub such as openai/whisper-base."
        )
    raise InputError(
        f"The model {model} lacks config.json or model.safetensors, and pickled weights are never "
        "read: load it with transformers, and give encoder.model the folder of save_pretrained."
    )


def _download(model: str, say: Callable[[str], None]) -> None:
    import huggingface_hub as hub
    from huggingface_hub.errors import RepositoryNotFoundError

    try:
        names = hub.list_repo_files(model)
        weights = list(filter(_WEIGHTS.fullmatch, names))
        urls = [hub.hf_hub_url(model, name) for name in weights]
        size = sum(hub.get_hf_file_metadata(url).size or 0 for url in urls)
        if weights:
            say(f"Downloading {model} ({size / 1e6:,.0f} MB) into {hub.constants.HF_HUB_CACHE}.")
            # The weights come last, so that a model whose weights are here is whole.
            for wanted in (list(_DESCRIPTIONS), weights):
                hub.snapshot_download(model, allow_patterns=wanted)
    except RepositoryNotFoundError as error:
        raise InputError(
            f"The Hugging Face hub has no model {model} that you may read: check the name, set "
            f"HF_TOKEN for a private one, or write ./{model} for a folder."
        ) from error
    except Exception as error:
        raise InputError(
            f"The model {model} cannot be downloaded ({type(error).__name__}): connect to the "
            f"network, or run `hf download {model} --local-dir FOLDER` elsewhere and give "
            "encoder.model that folder."
        ) from error


def _file_hash(file: Path) -> str:
    real = file.resolve()
    # The hub's cache names each large file by this very hash.
    if real.parent.name == "blobs" and re.fullmatch("[0-9a-f]{64}", real.name):
        return real.name
    facts = real.stat()
    return _read_hash(real, facts.st_size, facts.st_mtime_ns)


@cache
def _read_hash(file: Path, _size: int, _changed_ns: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()

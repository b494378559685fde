"""How networks are run: loaded once in a process, one clip at a time, on one thread.

A product that spans several clips could round a clip differently in another batch, and so could
another number of threads. Dask's threads supply the parallelism: torch releases Python's lock.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import torch
from cachetools import LRUCache
from safetensors import SafetensorError, safe_open
from torch import Tensor
from torch.nn import functional

from ..errors import InputError
from .checkpoints import Checkpoint
from .layers import Arithmetic, Linear
from .settings import Pretrained

Network = TypeVar("Network")

_loaded: LRUCache[tuple[Any, ...], Any] = LRUCache(6)
_loading = threading.RLock()


class Weights:
    """A checkpoint's tensors, each read when it is asked for."""

    def __init__(self, checkpoint: Checkpoint, arithmetic: Arithmetic) -> None:
        self.config, self.arithmetic, self._model = checkpoint.config, arithmetic, checkpoint.name
        self._files: dict[str, tuple[Path, str]] = {}
        for path in checkpoint.weight_files:
            with safe_open(path, "pt") as file:
                self._files |= {name.removeprefix("model."): (path, name) for name in file.keys()}  # noqa: SIM118

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def __getitem__(self, name: str) -> Tensor:
        if name not in self._files:
            raise InputError(f"The model {self._model} lacks the weights {name}: use a whole one.")
        path, stored_name = self._files[name]
        # Opened anew each time, so that the mapped pages of the file do not add up in memory.
        with safe_open(path, "pt") as file:
            return self.arithmetic.tensor(file.get_tensor(stored_name))

    def linear(self, *names: str) -> Linear:
        """One product that gives the outputs of the named layers side by side."""
        weights = [self[f"{name}.weight"].flatten(1) for name in names]
        biases = [
            self[f"{name}.bias"] if f"{name}.bias" in self else weight.new_zeros(len(weight))
            for name, weight in zip(names, weights, strict=True)
        ]
        return self.arithmetic.linear(torch.cat(weights), torch.cat(biases))

    def layer_norm(self, name: str) -> Callable[[Tensor], Tensor]:
        weight, bias = self[f"{name}.weight"], self[f"{name}.bias"]
        return lambda x: functional.layer_norm(x, weight.shape, weight, bias)


def load(settings: Pretrained, build: Callable[..., Network], *arguments: Any) -> Network:
    """``build(checkpoint, arithmetic, *arguments)``, made once in a process for all its threads."""
    device = settings.device
    if device != "cpu":
        if device == "cuda" and not torch.cuda.is_available():
            raise InputError("encoder.device is cuda, but torch finds no GPU: set it to auto.")
        device = "cuda" if torch.cuda.is_available() else "cpu"
    arithmetic = Arithmetic(device, settings.precision)
    key = (build, settings.checksum or settings.checkpoint().checksum, arithmetic, *arguments)
    with _loading, one_thread():
        if key not in _loaded:
            _release_freed_memory()
            checkpoint = settings.checkpoint()
            try:
                _loaded[key] = build(checkpoint, arithmetic, *arguments)
            except SafetensorError as error:
                raise InputError(
                    f"The weights in {checkpoint.folder} are damaged ({error}): delete them, and "
                    "fetch or copy the model again."
                ) from error
            _release_freed_memory()
        return cast(Network, _loaded[key])


def _release_freed_memory() -> None:
    """glibc keeps what training or converting weights has freed, by hundreds of megabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def one_thread() -> Iterator[None]:
    """Run torch on the calling thread alone, without gradients."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # Even if torch has one already: MKL keeps a count of its own.
    try:
        with torch.inference_mode():
            yield
    finally:
        torch.set_num_threads(threads)

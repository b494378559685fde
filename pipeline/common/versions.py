"""The versions that a run or a model records."""

import platform
from collections.abc import Sequence
from importlib import metadata

from ...stages.pretrained.settings import Pretrained

_PACKAGES = ("wordbench", "dask", "numba", "numpy", "scipy", "soundfile", "soxr", "zarr")


def package_versions(models: Sequence[Pretrained] = ()) -> dict[str, str]:
    """The versions of Python and the packages, and the hash of each pretrained model's weights."""
    weights = {model.model: model.checksum for model in models if model.checksum}
    names = (*_PACKAGES, *(("torch", "transformers") if weights else ()))
    return {
        "python": platform.python_version(),
        **{n: metadata.version(n) for n in names},
        **weights,
    }

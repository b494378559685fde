"""The versions that a run or a model records."""

import platform
from importlib import metadata

_PACKAGES = ("wordbench", "dask", "numba", "numpy", "scipy", "soundfile", "soxr", "zarr")


def package_versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), **packages}

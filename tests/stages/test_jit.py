import subprocess
import sys

import pytest

FILES = {
    "__init__.py": "",
    "constants.py": "SCALE = 2\n",
    "inner/__init__.py": "",
    "inner/callee.py": (
        "from wordbench.stages.jit import kernel\n"
        "from ..constants import (\n    SCALE,\n)\n"
        "@kernel\ndef scaled(x):\n    return x * SCALE\n"
    ),
    "caller.py": (
        "from wordbench.stages.jit import kernel\n"
        "from .inner import callee\n"
        "@kernel\ndef outer(x):\n    return callee.scaled(x) + 1\n"
    ),
    "unrelated.py": "SCALE = 2\n",
}


@pytest.mark.parametrize(
    ("file", "old", "new", "value_and_cache_hits"),
    [
        ("inner/callee.py", "x * SCALE", "x * SCALE * 7", "141 0"),
        ("constants.py", "2", "30", "301 0"),
        ("unrelated.py", "2", "30", "21 1"),
    ],
)
def test_a_cached_kernel_follows_all_that_it_calls(tmp_path, file, old, new, value_and_cache_hits):
    def run():
        code = "from own.caller import outer; print(outer(10), outer.stats.cache_hits.total())"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)

    (tmp_path / "own" / "inner").mkdir(parents=True)
    for name, text in FILES.items():
        (tmp_path / "own" / name).write_text(text)
    assert run() == "21 0\n"
    (tmp_path / "own" / file).write_text(FILES[file].replace(old, new))
    assert run() == f"{value_and_cache_hits}\n"


def test_cached_kernels_run_without_the_compiler_being_prepared():
    code = (
        "import sys; import numpy as np; from wordbench.stages.matching import dtw_distances;"
        "print(dtw_distances([np.zeros((2, 1))], [np.ones((3, 1))]).item(),"
        "'numba.np.arraymath' in sys.modules)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2)]
    assert runs[1] == "3.0 False\n"

"""A program written against a release keeps working. ``support/surface.py`` records releases."""

import json
from pathlib import Path

import pytest

from support import surface


@pytest.fixture(params=sorted(Path(__file__).with_name("releases").iterdir()), ids=lambda f: f.stem)
def release(request):
    return json.loads(request.param.read_text())


def accepts(now, then):
    """Whether every call that suited the parameters ``then`` means the same with those ``now``."""

    def positional(parameters):
        starred = [at for at, item in enumerate(parameters) if item[0] == "*"]
        return [item.partition("=")[0] for item in parameters[: min(starred, default=None)]]

    defaults = dict(item.partition("=")[::2] for item in now)
    before = dict(item.partition("=")[::2] for item in then if item != "*")
    return (
        positional(now)[: len(positional(then))] == positional(then)
        and all(name in defaults and old in ("", defaults[name]) for name, old in before.items())
        and all(name in before or name[0] == "*" or new for name, new in defaults.items())
    )


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 d=3 * e=4 c=2", True),
        ("a d=3 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("a b=1", False),
        ("a b=5 * c=2", False),
        ("a b=1 * c=2 e", False),
    ],
)
def test_what_counts_as_a_compatible_signature(now, accepted):
    assert accepts(now.split(), ["a", "b=1", "*", "c=2"]) == accepted


def test_every_released_name_takes_its_released_arguments(release):
    now = surface.names()
    assert not release["names"].keys() - now.keys()
    called = {name: then for name, then in release["names"].items() if then is not None}
    assert not {name: now[name] for name, then in called.items() if not accepts(now[name], then)}


def test_every_released_command_takes_its_released_flags(release):
    assert not release["flags"].items() - surface.flags().items()


def test_every_released_recipe_keeps_its_keys(release):
    for system, keys in release["recipes"].items():
        assert not set(keys) - set(surface.recipe_keys(system)), system

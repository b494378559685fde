"""The command line's verbs that run a graph, in Python."""

import os
from typing import Any

from ..cluster.progress import Progress, TerminalProgress
from .config.experiment import merge_options, parse_options, read_options
from .config.plugins import class_path
from .reports.result import Result
from .workflows.evaluate import run_experiment
from .workflows.recognize import Model
from .workflows.train import train_from_options


def evaluate(
    corpus: str | os.PathLike[str], *, client: Any = None, progress: bool = True, **options: Any
) -> Result:
    """Evaluate recognisers on a corpus.

    ``options`` are those of ``wordbench evaluate``, with ``_`` for ``-``. A repeatable option takes
    one value or a list, and ``set`` and ``sweep`` take dictionaries. Without ``out`` no run folder
    is written. ``client`` is a ``distributed.Client`` to run on. Bad input raises ``InputError``.
    """
    return _run({"corpus": corpus, **options}, "In the options", client, progress)


def run_file(
    experiment: str | os.PathLike[str], *, client: Any = None, progress: bool = True, **options: Any
) -> Result:
    """Run an experiment file. ``options`` are as for ``evaluate``, and override the file's."""
    location = os.fspath(experiment)
    merged = merge_options(read_options(location, options.get("encoding")), options)
    return _run(merged, f"In {location}", client, progress)


def train(
    corpus: str | os.PathLike[str],
    *,
    allow_plugins: bool = False,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> Model:
    """Train one system on a whole corpus, and save it if ``out`` names a file.

    Given a run folder, it trains that run's best system, or the one that ``system`` names.
    """
    given = _with_names({"corpus": corpus, **options})
    return train_from_options(given, allow_plugins, _progress(progress), client)


def _run(options: dict[str, Any], where: str, client: Any, progress: bool) -> Result:
    experiment, execution = parse_options(_with_names(options), where)
    return run_experiment(experiment, execution, _progress(progress), client)


def _progress(shown: bool) -> Progress:
    return TerminalProgress() if shown else Progress()


def _with_names(value: Any) -> Any:
    """The options, with ``module:Class`` in place of each plug-in's class."""
    if isinstance(value, dict):
        return {name: _with_names(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_names(item) for item in value]
    return class_path(value) if isinstance(value, type) else value

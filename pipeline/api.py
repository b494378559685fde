"""``evaluate`` and ``run_file``: the command line's two main verbs, in Python."""

import os
from typing import Any

from ..cluster.progress import Progress, TerminalProgress
from .experiment import merge_options, parse_options, read_options
from .result import Result
from .run import run_experiment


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


def _run(options: dict[str, Any], where: str, client: Any, progress: bool) -> Result:
    experiment, execution = parse_options(options, where)
    return run_experiment(
        experiment, execution, TerminalProgress() if progress else Progress(), client
    )

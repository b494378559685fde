"""The command line's verbs that run a graph, in Python."""

import os
from typing import TYPE_CHECKING, Any

from ..cluster.progress import Progress, TerminalProgress
from .config.experiment import merge_options, parse_options, read_options
from .config.plugins import class_path
from .reports.result import Result
from .workflows.evaluate import run_experiment
from .workflows.recognize import Model
from .workflows.train import train_from_options

if TYPE_CHECKING:
    from .workflows.features import FeatureSummary


def evaluate(
    corpus: str | os.PathLike[str], *, client: Any = None, progress: bool = True, **options: Any
) -> Result:
    """Evaluate recognisers on a corpus.

    Args:
        corpus: A folder of recordings or a manifest, as a path or a URL.
        client: A ``distributed.Client`` to run on. Without one, the options say where to run.
        progress: Whether to show progress bars.
        **options: The options of ``wordbench evaluate``, with ``_`` for ``-``, such as
            ``system``, ``protocol``, ``lexicon`` and ``adapt``. A repeatable option takes one
            value or a list, and ``set`` and ``sweep`` take dictionaries. A run folder is written
            only if ``out`` names one.

    Returns:
        The result of every system under every condition.

    Raises:
        InputError: An option or a file is at fault. The message gives the remedy.
        ClusterError: The cluster cannot be reached, or cannot do the work.
        StageError: A front end or recogniser failed. The message names it and the clip.
    """
    return _run({"corpus": corpus, **options}, "In the options", client, progress)


def run_file(
    experiment: str | os.PathLike[str], *, client: Any = None, progress: bool = True, **options: Any
) -> Result:
    """Run an experiment file.

    Args:
        experiment: A TOML file of options, such as a run folder's ``experiment.toml``.
        client: A ``distributed.Client`` to run on. Without one, the options say where to run.
        progress: Whether to show progress bars.
        **options: The options of ``evaluate``, which override those in the file.

    Returns:
        The result of every system under every condition.

    Raises:
        InputError: An option or a file is at fault. The message gives the remedy.
        ClusterError: The cluster cannot be reached, or cannot do the work.
        StageError: A front end or recogniser failed. The message names it and the clip.
    """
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
    """Train one system on a whole corpus.

    Args:
        corpus: A corpus, or a run folder. Given a run folder, it trains that run's best system,
            or the one that ``system`` names, on the run's corpus.
        allow_plugins: Whether a run folder may name plug-ins, whose code is then imported.
        client: A ``distributed.Client`` to run on. Without one, the options say where to run.
        progress: Whether to show progress bars.
        **options: The options of ``wordbench train``, with ``_`` for ``-``. The model is saved
            only if ``out`` names a file.

    Returns:
        The trained model.

    Raises:
        InputError: An option or a file is at fault. The message gives the remedy.
        ClusterError: The cluster cannot be reached, or cannot do the work.
        StageError: A front end or recogniser failed. The message names it and the clip.
    """
    given = _with_names({"corpus": corpus, **options})
    return train_from_options(given, allow_plugins, _progress(progress), client)


def features(
    corpus: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> "FeatureSummary":
    """Write a corpus's features as one Zarr data set, which is itself a corpus.

    Args:
        corpus: A corpus of audio, as a path or a URL.
        out: The data set's folder, as a path or a URL. An earlier data set there is finished if it
            is the same one, and otherwise replaced.
        client: A ``distributed.Client`` to run on. Without one, the options say where to run.
        progress: Whether to show progress bars.
        **options: The options of ``wordbench features``, with ``_`` for ``-``, such as ``system``
            and ``set``.

    Returns:
        The counts of clips and the shapes of the frames.

    Raises:
        InputError: An option or a file is at fault. The message gives the remedy.
        ClusterError: The cluster cannot be reached, or cannot do the work.
        StageError: A front end failed. The message names it and the clip.
    """
    from .workflows.features import write_features  # It alone needs Zarr, which is slow to import.

    given = _with_names({"corpus": corpus, "out": out, **options})
    return write_features(given, _progress(progress), client)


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

"""``wordbench train`` and ``wordbench recognize``."""

from typing import Any

import click

from ...stages.errors import InputError
from .options import corpus_options, given, place_options, system_options

_allow_plugins = click.option(
    "--allow-plugins", is_flag=True, help="Import the plug-ins that the model or run names."
)


@click.command("train")
@click.argument("corpus", metavar="CORPUS|RUN")
@click.option("--out", required=True, metavar="MODEL", help="Write the model to this file.")
@system_options
@corpus_options
@place_options
@_allow_plugins
def train_command(allow_plugins: bool, **options: Any) -> None:
    """Train a system on a whole corpus and save it.

    Given a run folder, it trains that run's best system, or the one that --system names.
    """
    from ...cluster.progress import TerminalProgress
    from ..common.messages import counted
    from ..reports.terminal import print_warnings
    from ..reports.wording import rate_name, visible
    from ..workflows.train import train_from_options

    model = train_from_options(given(options), allow_plugins, TerminalProgress())
    print_warnings(model.warnings)
    clips = counted(
        model.corpus["clips"], "synthetic clip" if model.corpus["synthetic"] else "clip"
    )
    speakers = model.corpus["speakers"]
    click.echo(
        f"Trained {visible(model.system.name)} for {counted(len(model.words), 'word')}, on {clips} "
        f"by {counted(speakers, 'speaker') if speakers else 'unknown speakers'}.\n"
        f"Model: {options['out']}"
    )
    if model.far is not None:
        click.echo(
            f"It accepts a word above the confidence {model.threshold:g}, which was set for "
            f"{rate_name(model.far)} false accepts."
        )


@click.command("recognize")
@click.argument("model")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--top", default=5, show_default=True, metavar="N", help="Print this many words for each file."
)
@click.option(
    "--adapt/--no-adapt",
    default=None,
    help="Adapt to the files as one speaker's, or do not. By default, a model trained "
    "with --adapt does.",
)
@click.option("--channel", type=int, metavar="N", help="Use only this channel, counted from 1.")
@click.option(
    "--encoder",
    metavar="FOLDER",
    multiple=True,
    help="Load a pretrained model from here, if it has moved. Repeat it for several.",
)
@click.option(
    "--threshold",
    type=float,
    metavar="CONFIDENCE",
    help="Reject answers that are no surer than this, in place of the model's threshold.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each file.")
@_allow_plugins
def recognize_command(
    model: str, files: tuple[str, ...], as_json: bool, allow_plugins: bool, **options: Any
) -> None:
    """Rank the words for each recording with a trained model.

    Each line holds the file, the answer, the best words with their costs, and the confidence,
    separated by tabs. A folder stands for the recordings under it.
    """
    import json
    from dataclasses import asdict

    from ...storage import locations
    from ...storage.corpora.place import is_audio_name
    from ..common.messages import counted
    from ..reports.terminal import print_warnings
    from ..reports.wording import visible
    from ..workflows.recognize import load_model

    loaded = load_model(model, allow_plugins=allow_plugins, encoder=options.pop("encoder"))
    print_warnings(loaded.warnings)
    wanted = (lambda name: name.endswith(".npy")) if loaded.corpus["dims"] else is_audio_name
    paths = []
    for file in files:
        if not locations.is_folder(file):
            paths.append(file)
        elif names := list(filter(wanted, locations.list_files(file))):
            paths += [locations.join(file, name) for name in names]
        else:
            raise InputError(f"{file} holds nothing to recognise. Check the path.")
    if loaded.system.adapt and options["adapt"] is None:
        click.echo("Adapting to these files as one speaker's; --no-adapt does not.", err=True)
    recognitions = loaded.recognize(*paths, **options)
    for found in recognitions:
        if as_json:
            click.echo(json.dumps(asdict(found)))
        elif not found.problem:
            ranking = ", ".join(f"{word} {cost:.4g}" for word, cost in found.ranking)
            sureness = "" if found.confidence is None else f"confidence {found.confidence:g}"
            cells = (found.path, found.word or "(rejected)", ranking, sureness)
            click.echo("\t".join(map(visible, cells)))
    if problems := [visible(f"{r.path}: {r.problem}.") for r in recognitions if r.problem]:
        raise InputError(f"{counted(len(problems), 'file')} cannot be read. " + "\n".join(problems))

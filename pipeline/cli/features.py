"""``wordbench features``."""

from typing import Any

import click

from .options import corpus_options, given, place_options


@click.command("features")
@click.argument("corpus")
@click.option(
    "--out", metavar="NAME.zarr", required=True, help="Write the data set to this folder or URL."
)
@click.option(
    "--system",
    multiple=True,
    metavar="NAME|RECIPE.toml",
    help="Write the frames of this system (default dtw). Repeat it to serve several.",
)
@click.option(
    "--set",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a setting, such as features.bands=40. It can be repeated.",
)
@click.option("--preselect", metavar="NAME", help="Also write the frames of this preselector.")
@click.option("--strict", is_flag=True, default=None, help="Stop at an unreadable clip.")
@corpus_options
@place_options
def features_command(**options: Any) -> None:
    """Write a corpus's features as one Zarr data set, which xarray opens.

    The data set is a corpus for evaluate, inspect and train. After a kill, the same command does
    only the rest.
    """
    from ...cluster.progress import TerminalProgress
    from ..common.messages import counted
    from ..reports.terminal import print_warnings
    from ..workflows.features import write_features

    wrote = write_features(given(options), TerminalProgress())
    print_warnings(wrote.warnings)
    shapes = ", ".join(f"{name} {rows:,} x {dims:,}" for name, (rows, dims) in wrote.shapes.items())
    click.echo(f"Wrote the features of {counted(wrote.clips, 'clip')}: {shapes}.")
    if wrote.without_speech:
        click.echo(f"No speech was found in {wrote.without_speech:,}; their length is 0.")
    if wrote.skipped:
        click.echo(f"Skipped {counted(wrote.skipped, 'clip')}; the array `skipped` says why.")
    click.echo(f"Data set: {options['out']}")

"""The ``wordbench`` command. Each verb is a module that imports its work only when it runs."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from ...cluster.errors import ClusterError, explained
from ...stages.errors import InputError
from ...storage.faults import ReadFailure

# Each verb, in the order of the help, and the module that defines it as ``VERB_command``.
VERBS = {
    "demo": "demo",
    "evaluate": "evaluate",
    "run": "evaluate",
    "inspect": "inspect",
    "ingest": "inspect",
    "features": "features",
    "systems": "systems",
    "reproduce": "reproduce",
    "report": "results",
    "compare": "results",
    "score": "results",
    "export": "results",
    "train": "models",
    "recognize": "models",
    "submit": "submit",
    "status": "submit",
    "cancel": "submit",
    "store": "store",
}

# Imports and a corpus's clips live to the end, and collections would keep walking them. A small
# run, with all its imports, makes fewer objects than this.
OBJECTS_A_COLLECTION = 500_000

_DEBUG = "wordbench.debug"


def _note_debug(context: click.Context, _: click.Parameter, value: bool) -> None:
    if value:
        context.meta[_DEBUG] = True


_debug_option = click.Option(
    ["--debug"],
    is_flag=True,
    expose_value=False,
    callback=_note_debug,
    help="Show the traceback of an error.",
)


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(VERBS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in VERBS:
            return None
        module = import_module(f".{VERBS[cmd_name]}", __name__)
        command: click.Command = getattr(module, f"{cmd_name}_command")
        for leaf in getattr(command, "commands", {"": command}).values():
            if _debug_option not in leaf.params:
                leaf.params.append(_debug_option)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            users_fault = isinstance(error, InputError | ClusterError)
            if ctx.meta.get(_DEBUG):
                sys.excepthook(type(error), error, error.__traceback__)
            else:
                click.echo(f"Error: {error if users_fault else _explained(error)}", err=True)
            ctx.exit(2 if users_fault else 1)


def _explained(error: Exception) -> str:
    # The system's errors and failed reads name their cause, and a traceback would add nothing.
    plain = (isinstance(error, OSError) and error.strerror) or isinstance(error, ReadFailure)
    return explained(error) + ("" if plain else " (--debug shows where)")


@click.group(
    cls=_Verbs,
    params=[_debug_option],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="wordbench")
def wordbench() -> None:
    """Evaluate isolated-word speech recognisers, speaker by speaker.

    Start with `wordbench demo`, then `wordbench evaluate CORPUS --out DIR`.
    """


def main() -> None:
    # Dask supplies the threads. Said before NumPy loads, this also spares starting a BLAS pool.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not fit the locale.
    gc.set_threshold(OBJECTS_A_COLLECTION)
    try:
        wordbench(prog_name="wordbench")
    finally:
        gc.freeze()

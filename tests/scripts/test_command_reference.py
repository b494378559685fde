import runpy
from pathlib import Path

import click

from wordbench.pipeline.cli import wordbench

ROOT = Path(__file__).parents[2]


def test_the_page_is_current():
    reference = runpy.run_path(str(ROOT / "scripts/command_reference.py"))["reference"]
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert page == reference(), "Run python scripts/command_reference.py."


def test_every_option_is_explained_and_on_the_page():
    context, page = click.Context(wordbench), (ROOT / "docs/commands.md").read_text("utf-8")
    for name in wordbench.list_commands(context):
        verb = wordbench.get_command(context, name)
        for command in getattr(verb, "commands", {name: verb}).values():
            for option in (one for one in command.params if isinstance(one, click.Option)):
                assert (option.help or "").endswith("."), (name, option.name)
                assert f"`{option.opts[0]}" in page

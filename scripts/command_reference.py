"""Write docs/commands.md from the command line's help: ``python scripts/command_reference.py``."""

import inspect
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from wordbench.pipeline.cli import options, wordbench

PAGE = Path(__file__).resolve().parents[1] / "docs/commands.md"
INTRODUCTION = """\
<!-- scripts/command_reference.py writes this page from the help texts in pipeline/cli/. -->

# Commands

`wordbench COMMAND --help` prints the same as this page. Every command takes `--debug`, which adds
the traceback to an error. The exit status is 0 on success, 2 when the input or the cluster is at
fault, and 1 for anything else."""
# Options that several commands take together are described once.
SHARED = {
    "System options": options.system_options,
    "Test options": options.test_options,
    "Corpus options": options.corpus_options,
    "Machine options": options.place_options,
}


def reference() -> str:
    shared = {title: click.command("_")(add(lambda: None)).params for title, add in SHARED.items()}
    commands = list(_commands(click.Context(wordbench, info_name="wordbench")))
    names = [context.command_path.removeprefix("wordbench ") for context in commands]
    summaries = [
        (f"[`{name}`](#{_anchor(name)})", _cell(_paragraphs(context.command)[0]))
        for name, context in zip(names, commands, strict=True)
    ]
    parts = [INTRODUCTION, _table(("Command", "What it does"), summaries)]
    for name, context in zip(names, commands, strict=True):
        parts += [f"## {name}", *_described(context, shared)]
    for title, members in shared.items():
        parts += [f"## {title}", _option_table(members, commands[0])]
    return "\n\n".join(parts) + "\n"


def _commands(parent: click.Context) -> Iterator[click.Context]:
    for name in parent.command.list_commands(parent):
        context = click.Context(parent.command.get_command(parent, name), parent, name)
        yield from _commands(context) if isinstance(context.command, click.Group) else [context]


def _described(context: click.Context, shared: dict[str, list[click.Parameter]]) -> Iterator[str]:
    command = context.command
    yield f"```text\n{context.command_path} {' '.join(command.collect_usage_pieces(context))}\n```"
    yield from map(_marked_up, _paragraphs(command))
    own = {o.help: o for o in command.params if isinstance(o, click.Option) and o.name != "debug"}
    taken = [title for title, members in shared.items() if all(o.help in own for o in members)]
    for option in (option for title in taken for option in shared[title]):
        del own[option.help]
    if own:
        yield _option_table(list(own.values()), context)
    if taken:
        *first, last = (f"[{title.lower()}](#{_anchor(title)})" for title in taken)
        listed = f"{', '.join(first)} and {last}" if first else last
        yield f"It {'also ' if own else ''}takes the {listed}."


def _paragraphs(command: click.Command) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(command.help).split("\n\n")]


def _option_table(members: Sequence[click.Parameter], context: click.Context) -> str:
    rows = []
    for option in members:
        text = option.help + " It is required." * option.required
        if option.show_default:
            text += f" The default is `{option.default}`."
        # Markdown's dialects disagree about a bar inside code in a table, so none is left there.
        name = re.sub(r"\[([\w|]+\|\w+)\]", r"\1", option.get_help_record(context)[0])
        rows.append((f"`{name}`".replace("|", "` or `"), _cell(text)))
    return _table(("Option", "What it does"), rows)


def _marked_up(text: str) -> str:
    text = re.sub(r"'(\{\S+)'", r"`\1`", text)
    return re.sub(r"--[a-z][a-z-]*|\w+\.\w+=\w+|[A-Z]+_[A-Z]+", r"`\g<0>`", text)


def _cell(text: str) -> str:
    return _marked_up(text).replace("|", r"\|")


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")

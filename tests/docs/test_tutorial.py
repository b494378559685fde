"""The tutorial's commands run, and print what it shows, apart from the numbers."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
NUMBER = re.compile(r"[-+<]?\d+(?:[.,]\d+)*")


def session():
    """Each command of the tutorial, with the lines that are shown under it."""
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *shown = part.splitlines()
            yield command, shown


def shape(lines):
    """Another processor gives other times, and other figures take other widths."""
    plain = (re.sub("─+", "─", NUMBER.sub("#", " ".join(line.split()))) for line in lines)
    return [line for line in plain if line]


def test_the_tutorial(tmp_path):
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    environment = os.environ | {"PATH": path, "COLUMNS": "100", "PYTHONIOENCODING": "utf-8"}
    folder, steps = tmp_path, list(session())
    assert len(steps) > 8
    for command, shown in steps:
        if command.startswith("cd "):
            folder /= command.removeprefix("cd ")
            continue
        done = subprocess.run(
            command,
            shell=True,
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout
        # A line of three dots stands for the lines that the page leaves out.
        pattern = "".join(
            r"(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in shape(shown)
        )
        printed = "".join(f"{line}\n" for line in shape(done.stdout.splitlines()))
        assert re.fullmatch(pattern, printed), f"$ {command}\n{done.stdout}"

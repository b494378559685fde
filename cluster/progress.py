"""Progress and time by stage."""

import threading
from collections import Counter
from collections.abc import Mapping
from typing import Any


class Progress:
    """Counts finished tasks and their time. Subclasses also show them."""

    def __init__(self) -> None:
        self.planned: Counter[str] = Counter()
        self.done: Counter[str] = Counter()
        self.seconds: dict[str, float] = {}
        self._lock = threading.Lock()

    def plan(self, tasks: Mapping[str, int]) -> None:
        """Announce the tasks of the next graph, by stage and in the order of the stages."""
        with self._lock:
            for stage, count in tasks.items():
                self.planned[stage] = self.done[stage] + count
                self.seconds.setdefault(stage, 0.0)
                self.changed(stage)

    def finish(self, stage: str, seconds: float) -> None:
        with self._lock:
            # A task runs again when its worker dies.
            self.done[stage] = min(self.done[stage] + 1, self.planned[stage])
            self.seconds[stage] += seconds
            self.changed(stage)

    def counts(self) -> list[tuple[str, int, int]]:
        """List each stage's name, finished tasks and planned tasks."""
        with self._lock:
            return [(stage, self.done[stage], count) for stage, count in self.planned.items()]

    def changed(self, stage: str) -> None:
        """Called when a stage's counts change."""

    def check(self) -> None:
        """Called every so often while workers compute; raising stops them."""

    def say(self, message: str) -> None:
        """Tell the user something that cannot wait for the result."""

    def close(self) -> None:
        """Called when the work has ended, well or not."""


class TerminalProgress(Progress):
    """Prints messages on standard error, and draws bars there in a terminal or a notebook."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__()
        console = Console(stderr=True)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not (console.is_terminal or console.is_jupyter),
        )
        self._ids: dict[str, Any] = {}

    def changed(self, stage: str) -> None:
        if self._bars.disable:
            return
        if stage not in self._ids:
            self._bars.start()
            self._ids[stage] = self._bars.add_task(stage)
        self._bars.update(self._ids[stage], total=self.planned[stage], completed=self.done[stage])

    def say(self, message: str) -> None:
        self._bars.console.print(message, markup=False, emoji=False, soft_wrap=True)

    def close(self) -> None:
        if self._ids:
            self._bars.stop()

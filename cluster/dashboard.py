"""Making Dask's progress pane list the stages in their order."""

import re
from typing import Any

_NUMBER = re.compile(r"(\d+(?:\.\d+)?) ")


def order_stages() -> None:
    """Run on the scheduler. The pane sorts its bars by size, and has no setting for that.

    Only bars whose names start with a number change places, and only with each other.
    """
    try:
        from distributed.dashboard.components import scheduler as panes
    except ImportError:
        return  # Without bokeh there is no dashboard.
    by_size: Any = getattr(panes, "progress_quads", None)
    if by_size is None or by_size.__module__ == __name__:
        return

    def progress_quads(*arguments: Any, **options: Any) -> dict[str, list[Any]]:
        return in_order(by_size(*arguments, **options))

    vars(panes)["progress_quads"] = progress_quads


def in_order(bars: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The pane's columns of data, with the numbered bars moved into order."""
    numbers = {
        row: [int(part) for part in found[1].split(".")]
        for row, name in enumerate(bars["name"])
        if (found := _NUMBER.match(name))
    }
    moved = {column: list(values) for column, values in bars.items()}
    for place, row in zip(numbers, sorted(numbers, key=numbers.__getitem__), strict=True):
        for column, values in bars.items():
            if column.endswith("-loc"):
                moved[column][place] = values[row] - bars["left"][row] + bars["left"][place]
            elif column not in ("left", "right", "top", "bottom"):
                moved[column][place] = values[row]
    return moved

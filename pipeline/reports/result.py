"""The result as users get it: a run's figures, with methods that draw them."""

from dataclasses import dataclass
from typing import Any

from ...stages.errors import InputError
from ..common.messages import closest
from ..results.result import RunResult
from .page import render_summary
from .records import RECORDS
from .tables import latex, markdown, result_tables


@dataclass(frozen=True, repr=False)
class Result(RunResult):
    """A run: every system under every condition. Accuracies are shares, from 0 to 1."""

    def to_pandas(self, table: str = "systems") -> Any:
        """One of the run's tables as a data frame.

        Args:
            table: ``systems``, ``speakers``, ``words``, ``groups``, ``predictions`` or
                ``suspects``.

        Raises:
            InputError: There is no such table, or pandas is not installed.
        """
        if table not in RECORDS:
            raise InputError(f"There is no table {table!r}: {closest(table, RECORDS)}")
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas.") from None
        header, rows = RECORDS[table](self)
        frame = pandas.DataFrame(list(rows), columns=list(header))
        return frame.astype({"rank": "Int64"}) if table == "predictions" else frame

    def to_markdown(self) -> str:
        """The tables of ``tables.md``."""
        return markdown(result_tables(self))

    def to_latex(self) -> str:
        """The tables of ``tables.tex``."""
        return latex(result_tables(self))

    def _repr_html_(self) -> str:
        return render_summary(self)

"""The step patterns, each as the work of one cell.

Cell ``(i, j)`` pairs query frame ``i`` with template frame ``j``. Every pattern is written so that
a cell reads just one value from each of ``(i-1, j-1)``, ``(i-1, j)`` and ``(i, j-1)``, however far
back its textbook recurrence reaches. One sweep then serves them all.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..simd import INTS, Value

# How the best path came to a cell.
DIAGONAL, ALONG_QUERY, ALONG_TEMPLATE = 0, 1, 2
SKIP = 4
"""Added to a move: a diagonal step out of this cell really starts one template frame earlier."""

SLOPE_LIMITED = frozenset({"itakura", "sakoe-chiba"})
"""Patterns in which a step along one sequence must follow a diagonal step."""


class Cell(NamedTuple):
    """The best path's cost, what each of the three next cells reads, and the move taken."""

    total: Value
    diagonal: Value
    along_query: Value
    along_template: Value
    move: Value


def _symmetric1(cost: Value, diagonal: Value, along_query: Value, along_template: Value) -> Cell:
    """``g(i,j) = d + min(g(i-1,j-1), g(i-1,j), g(i,j-1))``."""
    total = cost + diagonal.min(along_template).min(along_query)
    return Cell(total, total, total, total, _cheapest(diagonal, along_query, along_template))


def _symmetric2(cost: Value, diagonal: Value, along_query: Value, along_template: Value) -> Cell:
    """As ``symmetric1``, but a diagonal step pays ``2d``."""
    return _symmetric1(cost, diagonal + cost, along_query, along_template)


def _sakoe_chiba(cost: Value, diagonal: Value, along_query: Value, along_template: Value) -> Cell:
    """As ``symmetric2``, but only a path that came diagonally may go on along one sequence."""
    cell = _symmetric2(cost, diagonal, along_query, along_template)
    came_diagonally = diagonal + cost + cost
    return cell._replace(along_query=came_diagonally, along_template=came_diagonally)


def _asymmetric(cost: Value, diagonal: Value, along_query: Value, along_template: Value) -> Cell:
    """``g(i,j) = d + min(g(i-1,j), g(i-1,j-1), g(i-1,j-2))``."""
    total = cost + diagonal.min(along_query)
    move = _flag(along_query < diagonal, ALONG_QUERY) + _flag(along_template < total, SKIP)
    return Cell(total, total.min(along_template), total, total, move)


def _itakura(cost: Value, diagonal: Value, along_query: Value, along_template: Value) -> Cell:
    """As ``asymmetric``, but no template frame serves three query frames."""
    cell = _asymmetric(cost, diagonal, along_query, along_template)
    return cell._replace(along_query=diagonal + cost)


def _flag(condition: Value, move: int) -> Value:
    return condition.choose(condition.constant(move, INTS), DIAGONAL)


def _cheapest(diagonal: Value, along_query: Value, along_template: Value) -> Value:
    return (along_template < diagonal.min(along_query)).choose(
        diagonal.constant(ALONG_TEMPLATE, INTS), _flag(along_query < diagonal, ALONG_QUERY)
    )


STEPS: dict[str, Callable[[Value, Value, Value, Value], Cell]] = {
    "symmetric1": _symmetric1,
    "symmetric2": _symmetric2,
    "sakoe-chiba": _sakoe_chiba,
    "asymmetric": _asymmetric,
    "itakura": _itakura,
}

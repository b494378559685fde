"""The version check that every stored format shares."""

from ..stages.errors import InputError


def check_format(found: object, newest: int, what: str) -> None:
    """Refuse a format that this release cannot read. ``what`` starts the sentence."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{what} gives its format as {found!r}; it should be {newest}.")
    if found > newest:
        raise InputError(
            f"{what} has format {found}, and this wordbench reads formats up to {newest}: "
            "upgrade wordbench."
        )

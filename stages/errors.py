"""The error that means the user's input is at fault."""


class InputError(ValueError):
    """Bad input. The message names the value, the place and the remedy."""

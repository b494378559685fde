"""Errors about where graphs run."""


class ClusterError(RuntimeError):
    """The cluster that the user named cannot do the work. The message says what to change."""

"""Errors about where graphs run."""


class ClusterError(RuntimeError):
    """The cluster that the user named cannot do the work. The message says what to change."""


class ClusterFailure(RuntimeError):
    """The cluster broke down in mid-run. What was finished is kept."""


class WorkersDied(ClusterFailure):
    """Dask gave up on a task because too many workers died with it."""


class Cancelled(Exception):
    """Someone asked for a submitted run to stop."""

"""Errors about where graphs run."""


class ClusterError(RuntimeError):
    """The cluster that the user named cannot do the work. The message says what to change."""


class ClusterFailure(RuntimeError):
    """The cluster broke down in mid-run. What was finished is kept."""


class WorkersDied(ClusterFailure):
    """Dask gave up on a task because too many workers died with it."""


class Cancelled(Exception):
    """Someone asked for a submitted run to stop."""


def explained(error: BaseException) -> str:
    """Give the cause of a failure in one line. Only foreign errors need their class named."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    own = type(error).__module__.startswith("wordbench.")
    return str(error) if own else f"{type(error).__name__}: {error}"

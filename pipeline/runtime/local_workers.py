"""Getting local workers under way before the client has finished its own imports."""

from ...cluster.local import start_importing


def prepare_local_workers() -> None:
    """Begin to load what their tasks need. Calling it again does nothing."""
    start_importing(("wordbench.pipeline.graphs.plan", "wordbench.pipeline.runtime.warm_up"))

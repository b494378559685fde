"""Failures inside a stage, named by the stage and the clip."""

from types import TracebackType

from ...stages.errors import InputError
from ...stages.settings import Settings


class StageError(RuntimeError):
    """A front end or recogniser raised an exception, which is this one's cause."""


class blamed_on:
    """Re-raise what goes wrong inside, naming the stage and what it was working on."""

    def __init__(self, stage: Settings, subject: str) -> None:
        self._stage, self._subject = stage, subject

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, Exception) and not isinstance(error, InputError | StageError):
            raise StageError(
                f"{self._stage.title()} failed on {self._subject}: {type(error).__name__}: {error}"
            ) from error

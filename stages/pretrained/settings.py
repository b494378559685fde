"""The settings of any pretrained model, and how they are tied to one set of weights."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, field_validator

from ..errors import InputError
from ..features.front_end import FrontEnd
from ..settings import Settings
from . import checkpoints
from .checkpoints import Checkpoint

WHISPER = ("whisper",)
# XLS-R and MMS are of the type wav2vec2.
WAV2VEC2 = ("wav2vec2", "hubert", "wavlm")

Precision = Literal["int8", "bfloat16", "float32"]
Stage = TypeVar("Stage", bound=Settings)


class Pretrained(Settings):
    """The pretrained model, and where it runs."""

    families: ClassVar[tuple[str, ...]] = (*WHISPER, *WAV2VEC2)
    """The values of ``model_type`` in ``config.json`` that this stage can run."""

    model: str = Field("openai/whisper-base", min_length=1)
    """A name on the Hugging Face hub, or a folder that holds the model as safetensors."""
    device: Literal["auto", "cpu", "cuda"] = "auto"
    """Where the network runs; "auto" takes a GPU if there is one."""
    precision: Precision = "int8"
    """The precision of the matrix products. Fewer bits are faster where the processor has them."""
    checksum: str = Field("", exclude=True)
    """The hash of the weights. ``pinned`` fills it in, and no recipe holds it."""

    @field_validator("model")
    @classmethod
    def _absolute(cls, model: str) -> str:
        """Workers and saved models have another working directory."""
        path = os.path.expanduser(model)
        if checkpoints.is_hub_name(model) and not os.path.isfile(f"{path}/config.json"):
            return model
        return os.path.abspath(path)

    def title(self) -> str:
        return f"The model {self.model}"

    def identity(self) -> list[Any]:
        """The weights count, and not where they are kept or run."""
        name, version, fields = super().identity()
        del fields["device"], fields["model" if self.checksum else "checksum"]
        return [name, version, fields]

    def check(self, checkpoint: Checkpoint) -> None:
        """Raise ``InputError`` unless these settings suit the model."""
        if checkpoint.family not in self.families:
            raise InputError(
                f"The model {self.model} is of the type {checkpoint.family}, but this system runs "
                f"only {', '.join(self.families)}: give encoder.model another."
            )

    def pinned(self, say: Callable[[str], None]) -> Self:
        """These settings with the hash of the weights, which are fetched if need be."""
        checkpoint = checkpoints.fetch(self.model, say)
        self.check(checkpoint)
        return self.model_copy(update={"checksum": checkpoint.checksum})

    def problem(self) -> str:
        """Why this machine cannot run the pinned model, as the end of a sentence; or nothing."""
        if checkpoints.lacks_libraries():
            return f"lacks torch or transformers: {checkpoints.INSTALL}."
        found = checkpoints.find(self.model)
        if found is not None and found.checksum == self.checksum:
            return ""
        return (
            f"{'has other weights for' if found else 'lacks'} the model {self.model}. Point "
            "HF_HOME at one folder on every machine, or give encoder.model a folder that all share."
        )

    def checkpoint(self) -> Checkpoint:
        """The model's files. A stage that is used outside a run fetches them here."""
        if not self.checksum:
            return self.pinned(lambda _: None).checkpoint()
        if (problem := self.problem()) or (found := checkpoints.find(self.model)) is None:
            raise InputError(f"The machine that runs the task {problem}")
        return found


def pretrained_in(stage: Settings) -> Iterator[Pretrained]:
    """The pretrained models among a stage's settings, at any depth."""
    if isinstance(stage, Pretrained):
        yield stage
    for _, value in stage:
        if isinstance(value, Settings):
            yield from pretrained_in(value)


def with_weights(
    stage: Stage, say: Callable[[str], None], known: Mapping[str, str] | None = None
) -> Stage:
    """The stage with each of its pretrained models fetched and pinned.

    ``known`` gives the hashes of encoders whose frames are at hand, and which are not fetched.
    """
    if (
        isinstance(stage, Pretrained)
        and isinstance(stage, FrontEnd)
        and stage.model in (known or {})
    ):
        return stage.model_copy(update={"checksum": (known or {})[stage.model]})
    if isinstance(stage, Pretrained):
        return stage.pinned(say)
    inner = {
        name: with_weights(value, say, known)
        for name, value in stage
        if isinstance(value, Settings) and any(pretrained_in(value))
    }
    return stage.model_copy(update=inner) if inner else stage

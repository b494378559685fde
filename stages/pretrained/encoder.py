"""The front end that gives one layer's frames of a pretrained speech encoder."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from ..arrays import Audio
from ..errors import InputError
from ..features.endpoints import Endpoints
from ..features.front_end import NO_SPEECH, Features
from .checkpoints import Checkpoint
from .settings import WHISPER, Pretrained
from .speech import FRAME_SAMPLES, RATE_HZ, SpeechSamples, padded


class Encoder(Pretrained, SpeechSamples):
    """One layer's frames of a pretrained encoder: Whisper's, or one of the wav2vec2 family."""

    endpoints: Endpoints = Endpoints(margin_ms=200)
    layer: Annotated[int, Field(ge=1)] | Literal["auto"] = "auto"
    """Counted from 1. "auto" is four fifths of the way up for Whisper, and half way for others."""
    padding_ms: float = Field(60.0, ge=40, le=30000)
    """The silence that the encoder hears after the speech. Its frames are not kept."""
    context_s: float = Field(12.0, ge=0, le=30)
    """Whisper also attends to stored silence, up to this length of input."""

    @property
    def frame_shift_ms(self) -> float:
        return 1000 * FRAME_SAMPLES / RATE_HZ

    def check(self, checkpoint: Checkpoint) -> None:
        super().check(checkpoint)
        if self._layer_in(checkpoint) > _layer_count(checkpoint):
            raise InputError(
                f"encoder.layer cannot be {self.layer}: the encoder of {self.model} has "
                f"{_layer_count(checkpoint)} layers."
            )

    def shared_pass(self) -> Any:
        return self.model_copy(update={"layer": "auto"}).identity()

    def extract(self, audio: Audio) -> Features:
        return self.extract_batch([audio])[0]

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        return self.extract_together([self], clips)[0]

    def extract_together(
        self, front_ends: Sequence[Self], clips: Sequence[Audio]
    ) -> list[list[Features]]:
        checkpoint = self.checkpoint()
        layers = [front_end._layer_in(checkpoint) for front_end in front_ends]
        from .runtime import load, one_thread

        network = load(self, _network_of(checkpoint), max(layers))
        extracted = [[NO_SPEECH] * len(clips) for _ in layers]
        with one_thread():
            for row, audio in enumerate(clips):
                speech = SpeechSamples.extract(self, audio)
                if count := -(-len(speech.frames) // FRAME_SAMPLES):
                    outputs = network.layers(
                        padded(speech.frames, 0, self.padding_ms / 1000), layers, self.context_s
                    )
                    for own, frames in zip(extracted, outputs, strict=True):
                        own[row] = Features(_halved(frames[:count].cpu().numpy()), speech.onset_s)
        return extracted

    def _layer_in(self, checkpoint: Checkpoint) -> int:
        share = 0.8 if checkpoint.family in WHISPER else 0.5
        return (
            max(1, round(share * _layer_count(checkpoint))) if self.layer == "auto" else self.layer
        )


def _layer_count(checkpoint: Checkpoint) -> int:
    return int(
        checkpoint.config["encoder_layers" if checkpoint.family in WHISPER else "num_hidden_layers"]
    )


def _network_of(checkpoint: Checkpoint) -> Any:
    if checkpoint.family in WHISPER:
        from .whisper_encoder import WhisperEncoder

        return WhisperEncoder
    from .wav2vec2_encoder import Wav2Vec2Encoder

    return Wav2Vec2Encoder


def _halved(frames: Any) -> Any:
    """In half precision, which is finer than the products that made them and halves the store."""
    most = np.finfo(np.float16).max
    return frames.clip(-most, most).astype(np.float16)

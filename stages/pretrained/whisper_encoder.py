"""Whisper's audio encoder (Radford et al., 2023), on an input as short as the clip.

transformers pads every input to 30 s and takes seconds to import, so the layers are written out
here. The tests hold them to transformers' own.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ..arrays import Array
from .checkpoints import Checkpoint
from .layers import Arithmetic
from .runtime import Weights
from .silence import KEPT, PEAK_LEVEL, Memory, Silence, followed, reference_sound
from .speech import FRAME_SAMPLES

WINDOW, HOP = 400, 160
"""The samples in a window of the spectrogram, and between two."""


class Block:
    """The parts that the encoder's and the decoder's layers share."""

    def __init__(self, weights: Weights, name: str, heads: int) -> None:
        self.heads = heads
        self._attention_norm = weights.layer_norm(f"{name}.self_attn_layer_norm")
        self._projections = weights.linear(*(f"{name}.self_attn.{x}_proj" for x in "qkv"))
        self._attention_out = weights.linear(f"{name}.self_attn.out_proj")
        self._feed_norm = weights.layer_norm(f"{name}.final_layer_norm")
        self._widen, self._narrow = weights.linear(f"{name}.fc1"), weights.linear(f"{name}.fc2")

    def project(self, x: Tensor) -> Tensor:
        """``(3, heads, positions, head width)``: the queries, keys and values of self-attention."""
        return self.by_head(self._projections(self._attention_norm(x)), 3)

    def by_head(self, x: Tensor, count: int) -> Tensor:
        return x.view(len(x), count, self.heads, -1).permute(1, 2, 0, 3)

    def attend(self, queries: Tensor, memory: Memory) -> Tensor:
        """Self-attention's addition to the residual stream."""
        return self._attention_out(attention(queries, memory))

    def feed_forward(self, x: Tensor) -> Tensor:
        return self._narrow(functional.gelu(self._widen(self._feed_norm(x))))

    def step(self, x: Tensor, queries: Tensor, memory: Memory) -> Tensor:
        """The output of an encoder's layer."""
        x = x + self.attend(queries, memory)
        return x + self.feed_forward(x)


def attention(queries: Tensor, memory: Memory) -> Tensor:
    """``(positions, width)``, from ``(heads, positions, head width)`` queries."""
    keys, values = memory.pairs.split(1)
    mixed = functional.scaled_dot_product_attention(queries[None], keys, values, memory.mask)
    return mixed[0].transpose(0, 1).flatten(1)


class WhisperEncoder:
    """The first ``depth`` layers of the encoder."""

    def __init__(self, checkpoint: Checkpoint, arithmetic: Arithmetic, depth: int) -> None:
        weights = Weights(checkpoint, arithmetic)
        self._arithmetic = arithmetic
        self._filters = arithmetic.tensor(mel_filters(weights.config["num_mel_bins"]))
        self._window = arithmetic.tensor(torch.hann_window(WINDOW))
        self._convolutions = [weights.linear(f"encoder.conv{number}") for number in (1, 2)]
        self._positions = weights["encoder.embed_positions.weight"]
        heads = weights.config["encoder_attention_heads"]
        self._blocks = [Block(weights, f"encoder.layers.{n}", heads) for n in range(depth)]
        self.final_norm = weights.layer_norm("encoder.layer_norm")
        self.most_samples = len(self._positions) * FRAME_SAMPLES
        self.silence = cache(self._silence)

    def layers(self, samples: Array, wanted: Sequence[int], context_s: float = 0.0) -> list[Tensor]:
        """The ``(frames, width)`` outputs of layers counted from 1.

        With ``context_s``, the frames also attend to the stored silence that fills that long.
        """
        if len(samples) > self.most_samples:  # The table of positions ends at 30 s.
            pieces = np.array_split(samples, -(-len(samples) // self.most_samples))
            outputs = [self.layers(piece, wanted, context_s) for piece in pieces]
            return [torch.cat(own) for own in zip(*outputs, strict=True)]
        states = [self._embedded(samples, levelled=context_s > 0)]
        for number, block in enumerate(self._blocks[: max(wanted)]):
            projected = block.project(states[-1])
            memory = Memory(projected[1:])
            if context_s:
                memory = followed(memory, self.silence(context_s).memories[number])
            states.append(block.step(states[-1], projected[0], memory))
        return [states[layer] for layer in wanted]

    def _silence(self, context_s: float) -> Silence:
        """The states of the silence after a synthetic vowel, up to ``context_s``."""
        x = self._embedded(reference_sound(context_s)[: self.most_samples], levelled=True)
        memories = []
        for block in self._blocks:
            projected = block.project(x)
            memories.append(projected[1:, :, KEPT].clone())
            x = block.step(x, projected[0], Memory(projected[1:]))
        return Silence(memories, x[KEPT].clone())

    def _embedded(self, samples: Array, levelled: bool) -> Tensor:
        spectra = torch.stft(
            self._arithmetic.tensor(samples), WINDOW, HOP, window=self._window, return_complex=True
        )
        powers = torch.view_as_real(spectra[:, :-1].T).square().sum(-1)
        levels = (powers @ self._filters).clamp(min=1e-10).log10()
        if levelled:
            levels += PEAK_LEVEL - levels.max()
        x = (torch.maximum(levels, levels.max() - 8) + 4) / 4
        for stride, convolution in enumerate(self._convolutions, 1):
            neighbours = functional.pad(x, (0, 0, 1, 1)).unfold(0, 3, stride)
            x = functional.gelu(convolution(neighbours.flatten(1)))
        if levelled:  # The last frame has seen the end of the input, which the silence must hide.
            x = x[:-1]
        return x + self._positions[: len(x)]


@cache
def mel_filters(bands: int) -> Array:
    """``(bins, bands)`` triangles of equal area up to 8 kHz, on Slaney's mel scale."""
    log_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / log_step, bands + 2)
    edges_hz = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(log_step * (mels - 15)))
    bins_hz = np.linspace(0, 8000, WINDOW // 2 + 1)
    triangles = [np.interp(bins_hz, edges_hz[b : b + 3], [0, 1, 0]) for b in range(bands)]
    return np.asarray(np.transpose(triangles) * 2 / (edges_hz[2:] - edges_hz[:-2]))

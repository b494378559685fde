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
from .runtime import Arithmetic, Weights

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

    def attend(self, q: Tensor, k: Tensor, v: Tensor, mask: Tensor | None = None) -> Tensor:
        """Self-attention's addition to the residual stream."""
        return self._attention_out(attention(q, k, v, mask))

    def feed_forward(self, x: Tensor) -> Tensor:
        return self._narrow(functional.gelu(self._widen(self._feed_norm(x))))


def attention(q: Tensor, k: Tensor, v: Tensor, mask: Tensor | None = None) -> Tensor:
    """``(positions, width)``, from ``(heads, positions, head width)`` operands."""
    mixed = functional.scaled_dot_product_attention(q[None], k[None], v[None], mask)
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
        self.most_samples = len(self._positions) * 2 * HOP

    def layers(self, samples: Array, wanted: Sequence[int]) -> list[Tensor]:
        """The ``(frames, width)`` outputs of layers counted from 1."""
        if len(samples) > self.most_samples:  # The table of positions ends at 30 s.
            pieces = np.array_split(samples, -(-len(samples) // self.most_samples))
            outputs = [self.layers(piece, wanted) for piece in pieces]
            return [torch.cat(own) for own in zip(*outputs, strict=True)]
        x = self._log_mel(self._arithmetic.tensor(samples))
        for stride, convolution in enumerate(self._convolutions, 1):
            neighbours = functional.pad(x, (0, 0, 1, 1)).unfold(0, 3, stride)
            x = functional.gelu(convolution(neighbours.flatten(1)))
        states = [x + self._positions[: len(x)]]
        for block in self._blocks[: max(wanted)]:
            x = states[-1] + block.attend(*block.project(states[-1]))
            states.append(x + block.feed_forward(x))
        return [states[layer] for layer in wanted]

    def _log_mel(self, samples: Tensor) -> Tensor:
        spectra = torch.stft(samples, WINDOW, HOP, window=self._window, return_complex=True)
        powers = torch.view_as_real(spectra[:, :-1].T).square().sum(-1)
        levels = (powers @ self._filters).clamp(min=1e-10).log10()
        return (torch.maximum(levels, levels.max() - 8) + 4) / 4


@cache
def mel_filters(bands: int) -> Array:
    """``(bins, bands)`` triangles of equal area up to 8 kHz, on Slaney's mel scale."""
    log_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / log_step, bands + 2)
    edges_hz = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(log_step * (mels - 15)))
    bins_hz = np.linspace(0, 8000, WINDOW // 2 + 1)
    triangles = [np.interp(bins_hz, edges_hz[b : b + 3], [0, 1, 0]) for b in range(bands)]
    return np.asarray(np.transpose(triangles) * 2 / (edges_hz[2:] - edges_hz[:-2]))

"""Whisper's decoder over a tree of tokens: each token attends to its own ancestors alone."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from torch import Tensor

from ...arrays import Array
from ...pretrained.checkpoints import Checkpoint
from ...pretrained.layers import Arithmetic
from ...pretrained.runtime import Weights
from ...pretrained.silence import Memory, followed
from ...pretrained.whisper_encoder import Block, WhisperEncoder, attention


class _DecoderBlock(Block):
    def __init__(self, weights: Weights, name: str, heads: int) -> None:
        super().__init__(weights, name, heads)
        self._cross_norm = weights.layer_norm(f"{name}.encoder_attn_layer_norm")
        self._cross_query = weights.linear(f"{name}.encoder_attn.q_proj")
        self._cross_memory = weights.linear(*(f"{name}.encoder_attn.{x}_proj" for x in "kv"))
        self._cross_out = weights.linear(f"{name}.encoder_attn.out_proj")

    def memory(self, frames: Tensor) -> Tensor:
        """The keys and values of the encoder's frames."""
        return self.by_head(self._cross_memory(frames), 2)

    def cross_attend(self, x: Tensor, memory: Memory) -> Tensor:
        (queries,) = self.by_head(self._cross_query(self._cross_norm(x)), 1)
        return self._cross_out(attention(queries, memory))


class WhisperNetwork:
    """The whole model. Threads share it, and each clip gets a ``Decoding`` of its own."""

    def __init__(self, checkpoint: Checkpoint, arithmetic: Arithmetic) -> None:
        weights, config = Weights(checkpoint, arithmetic), checkpoint.config
        # The largest table comes first, while there is memory to spare for its copies.
        self.embeddings = weights["decoder.embed_tokens.weight"]
        # Logits that are rounded to bfloat16 would often tie. Products of bytes give float32.
        exact = arithmetic.precision == "float32"
        self.logits = Arithmetic(arithmetic.device, "float32" if exact else "int8").linear(
            self.embeddings
        )
        # Whisper was trained in half precision, so the table usually loses nothing in it.
        if torch.equal((halved := self.embeddings.half()).float(), self.embeddings):
            self.embeddings = halved
        self.depth: int = config["encoder_layers"]
        self.encoder = WhisperEncoder(checkpoint, arithmetic, self.depth)
        self.blocks = [
            _DecoderBlock(weights, f"decoder.layers.{n}", config["decoder_attention_heads"])
            for n in range(config["decoder_layers"])
        ]
        self.positions = weights["decoder.embed_positions.weight"]
        self.final_norm = weights.layer_norm("decoder.layer_norm")
        self.silence = cache(self._silence)

    def memories(self, samples: Array, context_s: float) -> list[Memory]:
        """What each of the decoder's layers attends to in a clip."""
        (frames,) = self.encoder.layers(samples, [self.depth], context_s)
        own = map(Memory, self._pairs(frames))
        return list(map(followed, own, self.silence(context_s)) if context_s else own)

    def _silence(self, context_s: float) -> list[Tensor]:
        return self._pairs(self.encoder.silence(context_s).outputs)

    def _pairs(self, outputs: Tensor) -> list[Tensor]:
        frames = self.encoder.final_norm(outputs)
        return [block.memory(frames) for block in self.blocks]


class Decoding:
    """The tokens that the decoder has read for one clip, each in a numbered slot.

    A shallow copy reads on without changing the original.
    """

    def __init__(self, network: WhisperNetwork, samples: Array, context_s: float = 0.0) -> None:
        self._network = network
        self._memories = network.memories(samples, context_s)
        self._read = [memory.pairs[:, :, :0] for memory in self._memories]
        self._sees = np.zeros((0, 0), bool)

    def __len__(self) -> int:
        return len(self._sees)

    def read(self, tokens: Sequence[int] | Array, parents: Sequence[int] | Array) -> Tensor:
        """Put tokens in the next slots, and return the decoder's ``(tokens, width)`` states.

        Each token follows the one in the slot that ``parents`` gives, or nothing for -1.
        """
        network, first = self._network, len(self)
        self._sees = np.pad(self._sees, (0, len(tokens)))
        for slot, parent in enumerate(parents, first):
            self._sees[slot] = self._sees[parent] if parent >= 0 else False
            self._sees[slot, slot] = True
        mask = torch.as_tensor(self._sees[first:], device=network.embeddings.device)
        x = network.embeddings[np.asarray(tokens)].float() + network.positions[mask.sum(1) - 1]
        self._read = self._read.copy()
        for number, block in enumerate(network.blocks):
            projected = block.project(x)
            self._read[number] = torch.cat([self._read[number], projected[1:]], dim=2)
            x = x + block.attend(projected[0], Memory(self._read[number], mask))
            x = x + block.cross_attend(x, self._memories[number])
            x = x + block.feed_forward(x)
        return network.final_norm(x)

    def read_prompt(self, prompt: Sequence[int]) -> Tensor:
        """Read the first tokens in a row, and return the ``(1, width)`` state after them."""
        return self.read(prompt, range(-1, len(prompt) - 1))[-1:]

    def log_probabilities(self, states: Tensor, rows: Array, tokens: Array) -> Array:
        """The log probability of each token after the state in its row."""
        logits = self._network.logits(states)
        # A row at a time stays in the processor's cache.
        totals = torch.stack([row.logsumexp(0) for row in logits])
        return np.asarray((logits[rows, tokens] - totals[rows]).cpu().numpy(), np.float64)

    def all_log_probabilities(self, state: Tensor) -> Array:
        return np.asarray(self._network.logits(state)[0].log_softmax(0).cpu().numpy())

"""The wav2vec2 family (XLS-R, MMS, HuBERT and WavLM too), as transformers builds it."""

import threading
from collections.abc import Sequence
from typing import Any

import torch
import transformers
from torch import Tensor
from torch.nn.utils import parametrize

from ..arrays import Array
from ..errors import InputError
from .checkpoints import Checkpoint
from .layers import Arithmetic


class Wav2Vec2Encoder:
    """The first ``depth`` layers, or with ``depth`` None the whole model and its CTC head."""

    def __init__(self, checkpoint: Checkpoint, arithmetic: Arithmetic, depth: int | None) -> None:
        self._arithmetic = arithmetic
        self._standardize = checkpoint.document("preprocessor_config.json").get(
            "do_normalize", True
        )
        self._model = _load(checkpoint, with_head=depth is None).to(arithmetic.device)
        encoder = self._model.base_model.encoder
        encoder.layers = encoder.layers[:depth]
        positions = encoder.pos_conv_embed.conv
        if parametrize.is_parametrized(positions):  # Its weights would be normalised for each clip.
            parametrize.remove_parametrizations(positions, "weight")
        self._seen = threading.local()
        for layer in encoder.layers if depth else ():
            layer.register_forward_hook(self._keep)
        for module in list(self._model.base_model.modules()):
            # WavLM's attention reads its layers' weights instead of calling the layers.
            if type(module).__name__ != "WavLMAttention":
                for name, child in module.named_children():
                    if isinstance(child, torch.nn.Linear):
                        setattr(module, name, arithmetic.linear(child.weight, child.bias))
        for weight in self._model.parameters():
            weight.data = weight.data.clone()  # This lets go of the whole mapped file.

    def layers(self, samples: Array, wanted: Sequence[int], context_s: float = 0.0) -> list[Tensor]:
        """The ``(frames, width)`` outputs of layers counted from 1. Only Whisper has a context."""
        outputs = self._seen.outputs = []
        self._model(self._input(samples))
        return [outputs[layer - 1][0] for layer in wanted]

    def letter_scores(self, samples: Array) -> Tensor:
        """``(frames, symbols)`` log posteriors of the CTC head."""
        return self._model(self._input(samples)).logits[0].log_softmax(-1)

    def _keep(self, _layer: Any, _inputs: Any, output: Any) -> None:
        self._seen.outputs.append(output[0] if isinstance(output, tuple) else output)

    def _input(self, samples: Array) -> Tensor:
        x = self._arithmetic.tensor(samples)[None]
        return (x - x.mean()) / (x.var(correction=0) + 1e-7).sqrt() if self._standardize else x


def _load(checkpoint: Checkpoint, with_head: bool) -> Any:
    kind: Any = transformers.AutoModelForCTC if with_head else transformers.AutoModel
    logging: Any = transformers.logging
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()  # It would list the weights that a bare encoder leaves unused.
    logging.disable_progress_bar()
    try:
        model, report = kind.from_pretrained(
            checkpoint.folder,
            use_safetensors=True,
            trust_remote_code=False,
            local_files_only=True,
            output_loading_info=True,
        )
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
    # transformers would fill them at random. The masking vector serves only training.
    if missing := sorted(key for key in report["missing_keys"] if "masked_spec_embed" not in key):
        raise InputError(
            f"The model {checkpoint.name} lacks the weights {missing[0]}: use a whole one."
        )
    return model.float().eval()

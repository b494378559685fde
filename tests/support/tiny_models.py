"""Tiny models with random weights, saved as transformers saves real ones."""

import json
import string

import numpy as np
import pytest

from wordbench.pipeline import InputError
from wordbench.pipeline.config.experiment import Experiment
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.stages.pretrained import checkpoints

WIDTH, LAYERS = 32, 3
SPECIAL = ("endoftext", "startoftranscript", "en", "de", "zh", "transcribe", "notimestamps")
FAMILIES = ("whisper", "wav2vec2", "xls-r", "mms", "hubert", "wavlm")


def libraries():
    reason = "needs the neural extra"
    return (pytest.importorskip(name, reason=reason) for name in ("torch", "transformers"))


def real(name):
    """The name of a real model, which is downloaded if need be. Without it the test skips."""
    try:
        checkpoints.fetch(name, print)
    except InputError as error:
        pytest.skip(f"needs real weights: {error}")
    return name


def make(family, parent, seed=0, head=True):
    """The path of a model of that family under ``parent``."""
    torch, transformers = libraries()
    folder = parent / f"{family}-{seed}{'' if head else '-bare'}"
    if not folder.exists():
        folder.mkdir()
        build = _whisper if family == "whisper" else _ctc
        model, random = build(transformers, folder, family), np.random.default_rng(seed)
        # NumPy's numbers stay the same from one version to the next, and torch's may not.
        for name, weight in sorted(model.named_parameters()):
            scale = 0.1 if weight.ndim == 1 else weight[0].numel() ** -0.5
            centre = "norm.weight" in name
            weight.data = torch.tensor(
                random.normal(centre, scale, weight.shape), dtype=torch.float32
            )
        (model if head else model.base_model).save_pretrained(folder)
    return str(folder)


def settings_for(system, parent):
    """The overrides that put tiny models, in float32, in place of a system's real ones."""
    (built,) = resolve_systems(Experiment(corpus="unused", system=system))
    found = {}
    for prefix, part in built.parts().items():
        for model in () if part.members else part.pretrained:
            family = "whisper" if "whisper" in model.model else "wav2vec2"
            own = {"model": make(family, parent), "precision": "float32"}
            own |= {"layer": "auto"} if hasattr(model, "layer") else {}
            found |= {f"{prefix}encoder.{key}": value for key, value in own.items()}
    return found


def _whisper(transformers, folder, _):
    from tokenizers import Tokenizer, decoders, models, pre_tokenizers

    symbols = sorted(pre_tokenizers.ByteLevel.alphabet())
    tokenizer = Tokenizer(models.BPE({symbol: n for n, symbol in enumerate(symbols)}, []))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer.decoder = decoders.ByteLevel()
    tokenizer.add_special_tokens([f"<|{name}|>" for name in SPECIAL])
    tokenizer.save(str(folder / "tokenizer.json"))
    sizes = {"layers": LAYERS, "attention_heads": 2, "ffn_dim": 2 * WIDTH}
    config = transformers.WhisperConfig(
        vocab_size=256 + len(SPECIAL),
        d_model=WIDTH,
        max_source_positions=200,
        max_target_positions=64,
        begin_suppress_tokens=None,
        **{f"{side}_{key}": n for side in ("encoder", "decoder") for key, n in sizes.items()},
        **{f"{name}_token_id": 256 for name in ("pad", "bos", "eos", "decoder_start")},
    )
    return transformers.WhisperForConditionalGeneration(config)


def _ctc(transformers, folder, family):
    symbols = {s: n for n, s in enumerate(["<pad>", "|", "'", *string.ascii_uppercase])}
    (folder / "vocab.json").write_text(json.dumps({"eng": symbols} if family == "mms" else symbols))
    if family == "mms":
        (folder / "tokenizer_config.json").write_text('{"target_lang": "eng"}')
    kind = {"hubert": "Hubert", "wavlm": "WavLM"}.get(family, "Wav2Vec2")
    large = {"do_stable_layer_norm": True, "feat_extract_norm": "layer", "conv_bias": True}
    config = getattr(transformers, f"{kind}Config")(
        vocab_size=len(symbols),
        hidden_size=WIDTH,
        num_hidden_layers=LAYERS,
        num_attention_heads=2,
        intermediate_size=2 * WIDTH,
        conv_dim=(16,) * 7,
        num_conv_pos_embeddings=8,
        num_conv_pos_embedding_groups=2,
        **(large if family in ("xls-r", "mms") else {}),
        **({"adapter_attn_dim": 4} if family == "mms" else {}),
    )
    return getattr(transformers, f"{kind}ForCTC")(config)

"""A network's linear layers, in each of the precisions that it can run in.

A processor without the instructions for one rounds at the same places in float32. That is slower,
and gives nearly the same numbers.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ..simd import HAS_BYTE_PRODUCTS
from . import byte_kernels
from .settings import Precision

# oneDNN lays weights out for products of about this many rows.
_USUAL_ROWS = 64
_LEAST_STEP = 1e-30


@dataclass(frozen=True)
class Arithmetic:
    """Where and how precisely a network computes."""

    device: str
    precision: Precision

    def linear(self, weight: Tensor, bias: Tensor | None = None) -> "Linear":
        """``x @ weight.T + bias``, from float32 to float32."""
        weight = weight.detach().to(self.device)
        bias = weight.new_zeros(len(weight)) if bias is None else self.tensor(bias.detach())
        kind = _ByteLinear if self.precision == "int8" else _FloatLinear
        return kind(weight, bias, self)

    def tensor(self, values: Any) -> Tensor:
        """A float32 copy on the device."""
        return torch.as_tensor(values).to(self.device, torch.float32, copy=True)


class _FloatLinear(torch.nn.Module):  # type: ignore[misc]
    """In bfloat16 the operands and the result are rounded, and the sums are float32."""

    def __init__(self, weight: Tensor, bias: Tensor, arithmetic: Arithmetic) -> None:
        super().__init__()
        on_cpu = arithmetic.device == "cpu"
        self._rounding = getattr(torch, arithmetic.precision)
        self._dtype = torch.float32 if on_cpu and not has_bfloat16() else self._rounding
        self._packed = on_cpu and self._dtype == torch.bfloat16
        self._weight, self._bias = self._rounded(weight).contiguous(), self._rounded(bias)
        if self._packed:  # Otherwise oneDNN would lay the weights out again for every clip.
            self._weight = torch.ops.mkldnn._reorder_linear_weight(self._weight, _USUAL_ROWS)

    def forward(self, x: Tensor) -> Tensor:
        x = self._rounded(x)
        if self._packed:
            y = torch.ops.mkldnn._linear_pointwise(x, self._weight, self._bias, "none", [], "")
        else:
            y = functional.linear(x, self._weight, self._bias).to(self._rounding)
        return y.float()

    def _rounded(self, values: Tensor) -> Tensor:
        return values.to(self._rounding).to(self._dtype)


class _ByteLinear(torch.nn.Module):  # type: ignore[misc]
    """Each output's weights have 255 levels around zero, and each input row 256 over its range."""

    def __init__(self, weight: Tensor, bias: Tensor, arithmetic: Arithmetic) -> None:
        super().__init__()
        self._outputs = len(weight)
        steps = (torch.maximum(weight.amax(1), -weight.amin(1)) / 127).clamp(min=_LEAST_STEP)
        levels = (weight / steps[:, None]).round_()
        self._native = arithmetic.device == "cpu" and HAS_BYTE_PRODUCTS
        if self._native:
            self._panels = byte_kernels.in_panels(levels.to(torch.int8).numpy())
            terms = torch.stack([steps, steps * levels.sum(1), bias]).numpy()
            self._terms = np.pad(terms, ((0, 0), (0, -len(weight) % byte_kernels.PANEL)))
        else:
            self._weight, self._bias = levels.mul_(steps[:, None]), bias

    def forward(self, x: Tensor) -> Tensor:
        if self._native:
            rows = np.ascontiguousarray(x.numpy().reshape(-1, x.shape[-1]))
            y = byte_kernels.product(rows, self._panels, self._terms)[:, : self._outputs]
            return torch.from_numpy(y.reshape(*x.shape[:-1], -1))
        low, high = x.aminmax(dim=-1, keepdim=True)
        step = ((high - low) / 255).clamp(min=_LEAST_STEP)
        rounded = low + step * ((x - low) / step + 0.5).floor()
        return functional.linear(rounded, self._weight, self._bias)


Linear = _FloatLinear | _ByteLinear


@cache
def has_bfloat16() -> bool:
    """Whether the processor multiplies bfloat16 itself."""
    return bool(torch.backends.mkldnn.is_available() and torch.cpu._is_avx512_bf16_supported())

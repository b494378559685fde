"""The ramps and the terms, frame by frame. Fitting the ramps tries them hundreds of times."""

import numpy as np

from ...arrays import Array
from ...jit import kernel_variant

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


def _climb(values: Array, centre: np.float32, slope: np.float32, degrees: Array) -> None:
    for at in range(len(values)):
        degrees[at] = min(max(_HALF + (values[at] - centre) * slope, _ZERO), _ONE)


def _terms(degrees: Array) -> Array:
    terms = np.empty((6, degrees.shape[1]), degrees.dtype)
    for at in range(degrees.shape[1]):
        l_dao, l_dlp, l_dhl = degrees[0, at], degrees[1, at], degrees[2, at]
        h_dhl, h_dha, h_hp = degrees[3, at], degrees[4, at], degrees[8, at]
        l_ao, l_lp, l_hp = degrees[5, at], degrees[6, at], degrees[7, at]
        m_dao, m_dlp = min(degrees[9, at], degrees[10, at]), min(degrees[11, at], degrees[12, at])
        # The bounded product of a and b is max(a + b - 1, 0).
        r = max(l_dao + max(l_dlp, l_dhl) - _ONE, _ZERO)
        s = min(h_dhl, h_dha)
        u = min(l_ao, l_lp, l_hp)
        o = min(_ONE - max(s, u), max(m_dao + m_dlp - _ONE, _ZERO))
        v = min(m_dlp, h_hp, _ONE - o)
        terms[0, at], terms[1, at], terms[2, at], terms[3, at], terms[4, at] = r, o, u, s, v
        terms[5, at] = _ONE - max(r, o, u, s, v)
    return terms


# Both round as written, so that a frame gets the same degrees in any lane of a vector.
climb = kernel_variant(_climb, "exact")
"""Write how far each value has climbed a ramp into ``degrees``."""
terms_of = kernel_variant(_terms, "exact")
"""``(6, frames)`` for ``TERMS``, from the degrees of the ``EDGES``: definitions 2 to 7."""

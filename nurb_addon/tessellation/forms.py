"""Error forms: how a style's error grows with the size of a cell in the (u, v) plane.

An array of forms is (forms, 4, v cells, u cells). Its four planes a, b, m and s say that a cell of size
hu x hv has the error max(A, B) + s min(A, B) + 2 m hu hv, where A = a hu^2 and B = b hv^2. The limit is 1.
Edge length gives the first fundamental form, deviation the second, and the turn of the normal the third.
"""

import numpy as np

from ..geometry.arrays import Floats


def form(a: Floats, b: Floats, m: Floats | float = 0.0, s: Floats | float = 0.0) -> Floats:
    return np.stack(np.broadcast_arrays(a, b, m, s))


def cell_errors(forms: Floats, hu: Floats, hv: Floats) -> Floats:
    """The error of each form in each cell, for column widths `hu` and row heights `hv`: (forms, v, u)."""
    a, b, m, s = forms.swapaxes(0, 1)
    along_u, along_v = a * hu**2, b * hv[:, None] ** 2
    return np.maximum(along_u, along_v) + s * np.minimum(along_u, along_v) + m * (2 * hu * hv[:, None])


def transposed(forms: Floats) -> Floats:
    return forms[:, [1, 0, 2, 3]].swapaxes(2, 3)


def u_density(forms: Floats, hv: Floats) -> Floats:
    """The fewest columns per unit of u that keep every row, of heights `hv`, within the limit: (u cells,)."""
    a, b, m, s = forms.swapaxes(0, 1)
    twist = m * hv[:, None]
    room = np.maximum(1 - s * b * hv[:, None] ** 2, 0.1)
    return ((twist + np.sqrt(twist**2 + a * room)) / room).max(axis=(0, 1))


def fair_v_density(forms: Floats, aspect: float) -> Floats:
    """Rows per unit of v if u and v share the limit, in cells `aspect` times as long in u: (v cells,)."""
    _, b, m, s = forms.swapaxes(0, 1)
    return np.sqrt((b * (1 + s) + 2 * m * aspect).max(axis=(0, 2)))


def resampled(forms: Floats, old_u: Floats, old_v: Floats, u: Floats, v: Floats) -> Floats:
    """Forms on other lines: each new cell takes the largest of the old cells that it overlaps."""
    for axis, old, new in ((3, old_u, u), (2, old_v, v)):
        margin = 1e-3 * np.diff(new)
        first = np.searchsorted(old, new[:-1] + margin, "right") - 1
        last = np.searchsorted(old, new[1:] - margin, "left") - 1
        upto_next = np.maximum.reduceat(forms, first, axis=axis)
        forms = np.maximum(upto_next, forms.take(last, axis=axis))
    return forms

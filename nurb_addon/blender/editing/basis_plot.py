"""The plot of the basis functions over the knots."""

import colorsys

import numpy as np

from ...geometry import Basis
from . import drawing
from .guides import polyline

WIDTH, HEIGHT = 320, 128
KNOT_COLOR = (0.25, 0.75, 1.0, 1.0)
JOINT_COLOR = (1.0, 0.3, 0.55, 1.0)
_TEXT = (0.9, 0.9, 0.9, 1.0)
_SELECTED = (1.0, 0.63, 0.16, 1.0)
_MAX_SPANS = 40


def curves(basis: Basis, middle: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Parameters (m,), the functions that are not zero there (k,), and their values (k, m).

    A long knot vector is shown only round the parameter `middle`.
    """
    span = int(np.searchsorted(basis.breaks, middle))
    first = max(0, min(span - _MAX_SPANS // 2, len(basis.breaks) - 1 - _MAX_SPANS))
    shown = basis.breaks[first : first + _MAX_SPANS + 1]
    t = np.union1d(np.linspace(shown[0], shown[-1], WIDTH // 2), shown)
    values = basis.matrix(t).T
    functions = np.flatnonzero(values.any(axis=1))
    return t, functions, values[functions]


def draw(basis: Basis, selected: np.ndarray, title: str, right: float, bottom: float, scale: float) -> None:
    """`selected` marks the control points whose functions stand out."""
    left, top = right - WIDTH * scale, bottom + HEIGHT * scale
    drawing.box(left, bottom, right, top, (0.08, 0.08, 0.08, 0.85))
    drawing.text(title, left + 10 * scale, top - 17 * scale, _TEXT)
    t, functions, values = curves(basis, float(basis.greville()[selected.argmax()]))
    low, high = bottom + 22 * scale, top - 26 * scale

    def across(parameters: np.ndarray) -> np.ndarray:
        return np.interp(parameters, t[[0, -1]], (left + 24 * scale, right - 24 * scale))

    knots = basis.breaks[(basis.breaks >= t[0]) & (basis.breaks <= t[-1])]
    labelled = -np.inf
    for knot, x, times in zip(knots, across(knots), basis.multiplicity(knots)):
        color = JOINT_COLOR if knot in basis.joints else KNOT_COLOR
        drawing.lines(np.array([[(x, low - 4 * scale), (x, high)]]), (*color[:3], 0.45))
        if x - labelled > 54 * scale:
            label = f"{knot:.3g}" + (f" (\u00d7{times})" if times > 1 else "")
            drawing.text(label, x, bottom + 6 * scale, color, 10, 0.5)
            labelled = x
    for function, row in zip(functions, values):
        ends = polyline(np.column_stack([across(t), low + row * (high - low)]))[row[:-1] + row[1:] > 0]
        red, green, blue = colorsys.hsv_to_rgb(0.3 + 0.5 * (function * 0.382 % 1), 0.4, 0.85)
        if selected[function]:
            drawing.lines(ends, _SELECTED, 2.5)
        else:
            drawing.lines(ends, (red, green, blue, 1.0), 1.2)

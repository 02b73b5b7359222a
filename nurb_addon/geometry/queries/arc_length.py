"""Length along a curve, and its inverse."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import Floats, finite_array, lengths, whole_number
from ..curve import Curve
from .inputs import broadcast, centered, require

_PRECISION = 1e-13
_MOST_POINTS = 10_000_000
# Lobatto's rule includes the ends of an interval, so a cusp or a burst of speed there cannot hide from it.
_LEGENDRE = np.polynomial.Legendre.basis(9)
_NODES = np.concatenate([[-1], _LEGENDRE.deriv().roots().real, [1]])
_WEIGHTS = 1 / (90 * _LEGENDRE(_NODES) ** 2)


class _Ruler:
    """A curve cut into intervals on which quadrature has converged, with the length up to each."""

    def __init__(self, curve: Curve) -> None:
        require(curve, Curve, "a curve")
        self.curve = centered(curve)
        low, high = curve.basis.breaks[:-1], curve.basis.breaks[1:]
        whole = self._integral(low, high)
        tolerance = _PRECISION * lengths(np.diff(self.curve.points, axis=0)).sum()
        # Rounding in the parameters can keep the estimates apart for ever.
        most_open = 64 * len(low) + 1024
        starts, parts = [], []
        while 0 < len(low) <= most_open:
            middle = (low + high) / 2
            left, right = self._integral(low, middle), self._integral(middle, high)
            done = (np.abs(left + right - whole) <= tolerance) | (middle == low) | (middle == high)
            starts += [low[done], middle[done]]
            parts += [left[done], right[done]]
            low, high, whole = (
                np.append(a[~done], b[~done]) for a, b in ((low, middle), (middle, high), (left, right))
            )
        marks, steps = np.concatenate([*starts, low]), np.concatenate([*parts, whole])
        order = np.argsort(marks, kind="stable")
        self.marks = np.append(marks[order], curve.domain[1])
        self.totals = np.append(0, np.cumsum(steps[order]))

    def _integral(self, low: Floats, high: Floats) -> Floats:
        t = low[..., None] + (high - low)[..., None] * (_NODES + 1) / 2
        # The speed may jump at a knot, and it is the value before the knot that belongs to this interval.
        t = np.minimum(t, np.nextafter(high, low)[..., None])
        return lengths(self.curve.derivative(t)) @ _WEIGHTS * (high - low)

    def length_to(self, t: Floats) -> Floats:
        interval = np.searchsorted(self.marks[1:], t, "right")
        return self.totals[interval] + self._integral(np.asarray(self.marks[interval]), t)

    def parameters(self, distances: Floats) -> Floats:
        """Newton's method on (m,) distances, falling back on halving where the curve stands still."""
        interval = np.searchsorted(self.totals[1:-1], distances)
        low, high = self.marks[interval], self.marks[interval + 1]
        t = np.clip(np.interp(distances, self.totals, self.marks), low, high)
        active = np.arange(len(t))
        for _ in range(60):
            error = self.length_to(t[active]) - distances[active]
            wrong = np.abs(error) > _PRECISION * self.totals[-1]
            active, error = active[wrong], error[wrong]
            if not active.size:
                break
            at = t[active]
            low[active] = below = np.where(error < 0, at, low[active])
            high[active] = above = np.where(error > 0, at, high[active])
            step = at - error / np.maximum(lengths(self.curve.derivative(at)), 1e-200)
            t[active] = np.where((step > below) & (step < above), step, (below + above) / 2)
        return t


def length(curve: Curve, start: ArrayLike | None = None, end: ArrayLike | None = None) -> Floats:
    """The length of the curve, or of its parts between parameters, which broadcast."""
    ruler = _Ruler(curve)
    low, high = (curve.basis.clip(whole if t is None else t) for t, whole in zip((start, end), curve.domain))
    broadcast(low, high, "start and end")
    return np.abs(ruler.length_to(high) - ruler.length_to(low))


def parameters_at_length(curve: Curve, distances: ArrayLike) -> Floats:
    """The parameters at the given distances along the curve from its start."""
    ruler = _Ruler(curve)
    values, total = finite_array(distances, "Distances"), ruler.totals[-1]
    outside = (values < -1e-9 * total) | (values > (1 + 1e-9) * total)
    if outside.any():
        raise NURBError(f"The distance {values[outside][0]} is not between 0 and the curve's length, {total}")
    return ruler.parameters(np.clip(values, 0, total).ravel()).reshape(values.shape)[()]


def even_parameters(curve: Curve, count: int) -> Floats:
    """(count,) parameters from end to end with equal lengths of curve between them."""
    ruler = _Ruler(curve)
    count = whole_number(count, "The number of points", 2)
    if count > _MOST_POINTS:
        raise NURBError(f"The number of points must be {_MOST_POINTS} at most, not {count}")
    inner = ruler.parameters(np.linspace(0, ruler.totals[-1], count)[1:-1])
    return np.concatenate([curve.domain[:1], inner, curve.domain[1:]])


def even_points(curve: Curve, count: int) -> Floats:
    """(count, d) positions from end to end with equal lengths of curve between them."""
    parameters = even_parameters(curve, count)
    return curve.evaluate(parameters)

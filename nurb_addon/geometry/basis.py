"""The B-spline basis: an order and a knot vector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..errors import NURBError
from .arrays import Floats, Ints, finite_array, subdivided, whole_number

MIN_ORDER = 2
MAX_ORDER = 16
# Parameters this far outside the domain, relative to its length, are taken for rounding error.
_DOMAIN_SLACK = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Basis:
    """The `count` B-splines of one order on one knot vector."""

    order: int
    knots: Floats

    def __init__(self, order: int, knots: ArrayLike) -> None:
        object.__setattr__(self, "order", checked_order(order))
        object.__setattr__(self, "knots", finite_array(knots, "Knots"))
        self._check_knots()

    @classmethod
    def clamped(cls, order: int, count: int) -> Basis:
        """Even spans on 0..1, with the shape running from its first control point to its last."""
        order = _checked_count(order, count)
        return cls(order, np.pad(np.linspace(0, 1, count - order + 2), order - 1, mode="edge"))

    @classmethod
    def uniform(cls, order: int, count: int) -> Basis:
        """Evenly spaced, unclamped knots with the domain 0..1."""
        order = _checked_count(order, count)
        return cls(order, (np.arange(count + order) - (order - 1)) / (count - order + 1))

    def _check_knots(self) -> None:
        knots, order = self.knots, self.order
        if knots.ndim != 1:
            raise NURBError(f"Knots must be a flat list of numbers, not an array of shape {knots.shape}")
        if len(knots) < 2 * order:
            raise NURBError(f"Order {order} needs at least {2 * order} knots, not {len(knots)}")
        falls = np.flatnonzero(knots[1:] < knots[:-1])
        if falls.size:
            at = falls[0] + 1
            raise NURBError(f"Knots must never decrease, but knot {at} is {knots[at]} after {knots[at - 1]}")
        start, end = self.domain
        inside = (knots > start) & (knots < end)
        repeats = np.searchsorted(knots, knots, "right") - np.searchsorted(knots, knots, "left")
        excess = np.flatnonzero(repeats > order - inside)
        if excess.size:
            raise NURBError(
                f"The knot {knots[excess[0]]:.12g} stands {repeats[excess[0]]} times; order {order} allows "
                f"{order - 1} inside the knot vector and {order} at either end"
            )
        if start == end:
            raise NURBError(f"The knots leave no domain: it starts and ends at {start:.12g}")
        if float(knots[-1]) - float(knots[0]) > 1e100 or end - start < 1e-100:
            raise NURBError(f"Knots from {knots[0]:g} to {knots[-1]:g} are too extreme to compute with")

    @cached_property
    def key(self) -> tuple[int, bytes]:
        """What makes two bases equal, in a form that is quick to hash."""
        return self.order, self.knots.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def count(self) -> int:
        return len(self.knots) - self.order

    @cached_property
    def domain(self) -> tuple[float, float]:
        return float(self.knots[self.order - 1]), float(self.knots[self.count])

    @cached_property
    def breaks(self) -> Floats:
        """The distinct knots of the domain, ends included: the borders of the non-empty spans."""
        return finite_array(np.unique(self.knots[self.order - 1 : self.count + 1]), "Knots")

    @cached_property
    def joints(self) -> Floats:
        """The inner knots that stand `order - 1` times: the only places where a shape can have a corner."""
        inner = self.breaks[1:-1]
        return inner[self.multiplicity(inner) == self.order - 1]

    @property
    def is_clamped(self) -> bool:
        return (self.knots[0], self.knots[-1]) == self.domain

    def multiplicity(self, t: ArrayLike) -> Ints:
        return np.searchsorted(self.knots, t, "right") - np.searchsorted(self.knots, t, "left")

    def greville(self) -> Floats:
        """The parameter that each control point is nearest to: (count,)."""
        return sliding_window_view(self.knots[1:-1], self.order - 1).mean(axis=1)

    def samples(self, per_span: int) -> Floats:
        """Parameters that cut every non-empty span into `per_span` equal parts."""
        return subdivided(self.breaks, per_span)

    def clip(self, t: ArrayLike) -> Floats:
        """`t` as an array inside the domain. Rounding error is forgiven; anything more is refused."""
        try:
            values = np.asarray(t, dtype=np.float64)
        except (TypeError, ValueError):
            raise NURBError(f"A parameter must be a number, not {t!r}") from None
        start, end = self.domain
        if not values.size or (values.min() >= start and values.max() <= end):
            return values
        slack = _DOMAIN_SLACK * (end - start) + 4 * np.spacing(max(abs(start), abs(end)))
        outside = ~((values >= start - slack) & (values <= end + slack))
        if outside.any():
            raise NURBError(f"The parameter {values[outside][0]} is outside the domain {start} to {end}")
        return np.asarray(np.clip(values, start, end))

    def snap(self, t: ArrayLike) -> Floats:
        """`clip(t)`, with values that differ from a knot by rounding error moved onto it."""
        values, breaks = self.clip(t), self.breaks
        nearest = breaks[np.searchsorted((breaks[:-1] + breaks[1:]) / 2, values)]
        return np.where(np.abs(values - nearest) <= 1e-13 * np.abs(breaks).max(), nearest, values)

    @cached_property
    def _spans(self) -> tuple[Ints, Floats]:
        """For each non-empty span: its first basis function, and the knots that shape it."""
        first = np.searchsorted(self.knots, self.breaks[:-1], "right") - self.order
        return first, self.knots[first + np.arange(1, 2 * self.order - 1)[:, None]]

    def _span_of(self, t: Floats) -> Ints:
        if len(t) < 512:
            return self.breaks[1:-1].searchsorted(t, "right")
        # A binary search is slow on shuffled parameters. A table settles all but those just past a knot.
        scale, table, span_ends = self._span_table
        span = table.take(((t - self.breaks[0]) * scale).astype(np.intp), mode="clip")
        unsure = np.flatnonzero(t >= span_ends.take(span))
        span[unsure] = self.breaks[1:-1].searchsorted(t[unsure], "right")
        return span

    @cached_property
    def _span_table(self) -> tuple[float, Ints, Floats]:
        """Even slots per unit of t, the first span that reaches into each slot, and where each span ends."""
        inner, slots = self.breaks[1:-1], min(64 * len(self.breaks), 1 << 14)
        scale = slots / (self.breaks[-1] - self.breaks[0])
        table = ((inner - self.breaks[0]) * scale).astype(np.intp).searchsorted(np.arange(slots))
        return scale, table, np.append(inner, np.inf)

    def evaluate(self, t: Floats, derivatives: int = 0) -> tuple[Ints, Floats]:
        """The non-zero basis functions at (m,) parameters inside the domain, taken from the right at a knot.

        Returns the index of the first of them, (m,), and their values, (derivatives + 1, order, m).
        """
        span = self._span_of(t)
        first, windows = self._spans
        window = windows.take(span, axis=1)
        degree = self.order - 1
        result = np.zeros((derivatives + 1, self.order, len(t)))
        result[0, 0] = 1
        for level in range(1, self.order):
            # The n-th derivative branches off the values n levels before the end.
            branches = min(derivatives, degree)
            if degree - level < branches:
                result[degree - level + 1, :level] = result[0, :level]
            low = window[degree - level : degree]
            width = window[degree : degree + level] - low
            raise_degree(result[0, : level + 1], (t - low) / width)
            for slopes in result[degree - level + 1 : branches + 1]:
                share = slopes[:level] * (level / width)
                np.negative(share, out=slopes[:level])
                slopes[1 : level + 1] += share
        return first.take(span), result

    def matrix(self, t: ArrayLike, derivative: int = 0) -> Floats:
        """All basis functions (or one derivative of them) at (m,) parameters: a dense (m, count) matrix."""
        first, values = self.evaluate(self.clip(t).ravel(), derivative)
        return spread(first, values[derivative], self.count)

    def reversed(self) -> Basis:
        """The mirror image, on the same domain."""
        start, end = self.domain
        return self._mapped(self.knots[::-1], end, start)

    def rescaled(self, start: float, end: float) -> Basis:
        """The same basis with its domain moved to `start`..`end`."""
        if not start < end:
            raise NURBError(f"A domain must start below its end, not run from {start} to {end}")
        return self._mapped(self.knots, start, end)

    def _mapped(self, knots: Floats, new_start: float, new_end: float) -> Basis:
        start, end = self.domain
        mapped = new_start + (knots - start) * ((new_end - new_start) / (end - start))
        return Basis(self.order, np.where(knots == end, new_end, mapped))


@cache
def bezier_basis(order: int) -> Basis:
    """The Bernstein polynomials on 0..1."""
    return Basis.clamped(order, order)


def raise_degree(values: Floats, ratio: Floats) -> None:
    """One step of de Boor's recurrence, in place: j rows of `values`, and a row of zeros, become j + 1."""
    ratio *= values[:-1]
    values[:-1] -= ratio
    values[1:] += ratio


def spread(first: Ints, values: Floats, count: int) -> Floats:
    """Banded rows, given as (..., order, m) values that start at `first`, as dense (..., m, count)."""
    dense = np.zeros((*values.shape[:-2], len(first), count))
    dense[..., np.arange(len(first)), first + np.arange(values.shape[-2])[:, None]] = values
    return dense


def checked_order(order: int) -> int:
    if isinstance(order, bool) or not np.isscalar(order) or order not in range(MIN_ORDER, MAX_ORDER + 1):
        raise NURBError(f"The order must be a whole number from {MIN_ORDER} to {MAX_ORDER}, not {order}")
    return int(order)


def _checked_count(order: int, count: int) -> int:
    order = checked_order(order)
    if whole_number(count, "The number of control points") < order:
        raise NURBError(f"Order {order} needs at least {order} control points, not {count}")
    return order


def basis_for(order: int, count: int, knots: ArrayLike) -> Basis:
    """The basis of `count` control points. Equal short ones are shared, with all that they have cached."""
    # A file can hold thousands of small shapes, so what `Basis` checks anyway is not checked twice.
    if type(order) is not int or not MIN_ORDER <= order <= min(count, MAX_ORDER):
        order = _checked_count(order, count)
    values = knots if isinstance(knots, np.ndarray) and knots.dtype == float else finite_array(knots, "Knots")
    if values.shape != (count + order,):
        found = values.size if values.ndim == 1 else f"an array of shape {values.shape}"
        raise NURBError(f"{count} control points of order {order} need {count + order} knots, not {found}")
    return _shared_basis(order, values.tobytes()) if count <= 1024 else Basis(order, values)


@lru_cache(maxsize=256)
def _shared_basis(order: int, knots: bytes) -> Basis:
    return Basis(order, np.frombuffer(knots))

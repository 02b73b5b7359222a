"""Edits of control points. A row is all points with one index in a direction: on a curve, a single point."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import Floats, finite_array, whole_number
from ..basis import Basis
from .knots import preset_basis, preset_of
from .periodic import S, looped, one_shape, repeated_rows


def set_weights(shape: S, weights: ArrayLike) -> S:
    """The control points in their places with other `weights`: one for all, or one for each."""
    values = finite_array(weights, "Weights")
    if values.shape not in (one_shape(shape).weights.shape, ()):
        raise NURBError(f"Weights must have the shape {shape.weights.shape}, not {values.shape}")
    scaled = shape.control_points / shape.weights[..., None] * values[..., None]
    unchanged = (values == shape.weights)[..., None]
    return shape.with_control_points(np.where(unchanged, shape.control_points, scaled))


def _blend(a: Floats, b: Floats, share: float) -> Floats:
    """Positions `share` of the way from row `a` to row `b`, with their weights; beyond `b`, with its own."""
    row = a / a[..., -1:] * (1 - share) + b / b[..., -1:] * share
    return row * (b[..., -1:] if share > 1 else (a[..., -1:] + b[..., -1:]) / 2)


def _even_like(basis: Basis, order: int, count: int) -> Basis | None:
    """Even knots for `count` points, if `basis` has even knots."""
    preset = preset_of(basis)
    return preset_basis(preset, order, count, basis.domain) if preset in ("CLAMPED", "UNIFORM") else None


def add_row(shape: S, index: int, direction: str = "u") -> S:
    """A new row that will have `index`: midway between its neighbours, or a step beyond an end."""
    basis, net = one_shape(shape).along(direction)
    if (index := whole_number(index, "A row's index")) > basis.count:
        raise NURBError(f"A new row's index must be from 0 to {basis.count}, not {index}")
    if repeats := repeated_rows(shape, direction):
        ring = net[:-repeats]
        at = (index - 1) % len(ring) + 1
        row = _blend(ring[at - 1], ring[at % len(ring)], 0.5)
        return looped(shape, direction, basis.order, np.insert(ring, at, row, axis=0))
    if 0 < index < basis.count:
        row = _blend(net[index - 1], net[index], 0.5)
        longer = _with_span_cut(basis, basis.greville()[index - 1 : index + 1].mean())
    elif index:
        row, longer = _blend(net[-2], net[-1], 2), _with_span_added(basis)
    else:
        row, longer = _blend(net[1], net[0], 2), _with_span_added(basis.reversed())
        longer = Basis(basis.order, sum(basis.domain) - longer.knots[::-1])
    if not getattr(shape, "trim_loops", ()):
        longer = _even_like(basis, basis.order, basis.count + 1) or longer
    return shape.rebuilt(direction, longer, np.insert(net, index, row, axis=0))


def _with_span_cut(basis: Basis, t: float) -> Basis:
    span = np.searchsorted(basis.breaks[1:-1], t, "right")
    return Basis(basis.order, np.sort(np.append(basis.knots, basis.breaks[span : span + 2].mean())))


def _with_span_added(basis: Basis) -> Basis:
    width = basis.breaks[-1] - basis.breaks[-2]
    return Basis(basis.order, np.append(basis.knots[: basis.count + 1], basis.knots[basis.count :] + width))


def delete_rows(shape: S, indices: ArrayLike, direction: str = "u") -> S:
    """Without the rows at `indices`. The order falls if too few are left for it."""
    basis, net = one_shape(shape).along(direction)
    given = finite_array(indices, "The rows to delete")
    if not given.size or not np.isin(given, np.arange(basis.count)).all():
        raise NURBError(f"The rows to delete must be among 0 to {basis.count - 1}, not {indices!r}")
    doomed = np.unique(given).astype(np.intp)
    repeats = repeated_rows(shape, direction)
    rest = np.delete(net[: basis.count - repeats], doomed % (basis.count - repeats), axis=0)
    least = 3 if repeats else 2
    if len(rest) < least:
        raise NURBError(f"The shape needs at least {least} points in {direction.lower()}")
    if repeats:
        return looped(shape, direction, basis.order, rest)
    order = min(basis.order, len(rest))
    shorter = _even_like(basis, order, len(rest))
    if shorter is None and order < basis.order:
        shorter = preset_basis("CLAMPED", order, order, basis.domain)
    if shorter is None:
        knots = basis.knots
        for t in basis.greville()[doomed]:
            knots = np.delete(knots, order + np.abs(knots[order:-order] - t).argmin())
        shorter = Basis(order, knots)
    return shape.rebuilt(direction, shorter, rest)


def is_closed(shape: S, direction: str = "u") -> bool:
    return shape._ends_meet(direction)


def close_shape(shape: S, direction: str = "u", smooth: bool = True) -> S:
    """Closed: periodic on the same points or, if not `smooth`, as it is with a straight piece added."""
    basis, net = one_shape(shape).along(direction)
    if is_closed(shape, direction):
        return shape
    if basis.count < 3:
        raise NURBError(f"Closing needs at least 3 points in {direction.lower()}, not {basis.count}")
    if smooth:
        return looped(shape, direction, basis.order, net)
    basis, net = shape.clamp(direction).along(direction)
    shares = np.linspace(0, 1, basis.order)[1:].reshape(-1, *[1] * (net.ndim - 1))
    end = basis.domain[1] + basis.breaks[-1] - basis.breaks[-2]
    longer = Basis(basis.order, np.append(basis.knots[:-1], [end] * basis.order))
    return shape.rebuilt(direction, longer, np.concatenate([net, net[-1] * (1 - shares) + net[0] * shares]))


def open_shape(shape: S, direction: str = "u") -> S:
    """Open: a periodic shape is clamped on the same points, and any other closed one loses its last span."""
    basis, net = one_shape(shape).along(direction)
    if repeats := repeated_rows(shape, direction):
        count = basis.count - repeats
        clamped = preset_basis("CLAMPED", min(basis.order, count), count, basis.domain)
        return shape.rebuilt(direction, clamped, net[:count])
    if not is_closed(shape, direction):
        return shape
    breaks = basis.breaks if len(basis.breaks) > 2 else basis.samples(4)
    return shape.segment(breaks[0], breaks[-2], direction)

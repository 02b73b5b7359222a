"""Edits of knots and order. Unlike the shapes' own methods, these keep a periodic shape periodic."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import finite_number, lengths, whole_number
from ..basis import Basis, checked_order
from .periodic import S, looped, one_shape, repeated_rows, rewrapped, wrapped_basis

PRESETS = ("CLAMPED", "UNIFORM", "BEZIER")
MAX_POINTS = 1_000_000
# Wrapping solves a dense system. A longer shape stays as it is, and closed, but its seam is no longer tied.
_MAX_WRAPPED = 1000
# How near a knot may come to one that it must not equal, as a share of the domain.
_LEAST_GAP = 1e-4


def _like(original: S, result: S, direction: str, seam_gain: int = 0) -> S:
    """`result`, periodic if `original` is. The knot at the seam stands `seam_gain` times more."""
    repeats = repeated_rows(original, direction)
    basis = result.basis_along(direction)
    if not repeats or basis.count > _MAX_WRAPPED:
        return result
    seam = original.basis_along(direction).order - repeats + seam_gain
    return rewrapped(result, direction, seam)


def insert_knots(shape: S, knots: ArrayLike, direction: str = "u") -> S:
    """The same shape with one more row of control points for each of `knots`."""
    basis = one_shape(shape).basis_along(direction)
    values = basis.snap(knots).ravel()
    if not repeated_rows(shape, direction):
        return shape.insert_knots(values, direction)
    on_seam = np.isin(values, basis.domain)
    if on_seam.sum() >= repeated_rows(shape, direction):
        return shape.clamp(direction).insert_knots(values[~on_seam], direction)
    return _like(shape, shape.insert_knots(values[~on_seam], direction), direction, int(on_seam.sum()))


def refine(shape: S, cuts: int = 1, direction: str = "u") -> S:
    """The same shape with `cuts` new knots in each span."""
    basis, pieces = one_shape(shape).basis_along(direction), whole_number(cuts, "The number of cuts", 1) + 1
    if shape.weights.size / basis.count * (len(basis.breaks) - 1) * pieces > MAX_POINTS:
        raise NURBError(f"{cuts} cuts in each span would make more than {MAX_POINTS:,} control points")
    return insert_knots(shape, basis.samples(pieces)[:-1].reshape(-1, pieces)[:, 1:], direction)


def make_corner(shape: S, t: float, direction: str = "u") -> S:
    """The same shape with a control point (or row) on it at `t`, where it can then be given a corner."""
    basis = one_shape(shape).basis_along(direction)
    knot = float(basis.snap(finite_number(t, "A parameter")))
    if knot in basis.domain:
        return shape.clamp(direction)
    return insert_knots(shape, [knot] * (basis.order - 1 - int(basis.multiplicity(knot))), direction)


def remove_knot(shape: S, t: float, tolerance: float | None = None, direction: str = "u") -> S:
    """One occurrence of the inner knot `t` taken out. Refused if that moves the shape by over `tolerance`."""
    plain = one_shape(shape).remove_knot(t, tolerance, direction)
    result = _like(shape, plain, direction)
    if result is not plain:
        per_span = 4 * shape.basis_along(direction).order
        moved = lengths(result._samples(per_span, shape) - shape._samples(per_span, shape)).max()
        if moved > max(tolerance or 0, shape._resolution()):
            raise NURBError(
                f"Removing the knot {t} would move the shape by {moved:.3g}, "
                f"more than the tolerance of {tolerance or 0:.3g}"
            )
    return result


def raise_order(shape: S, times: int = 1, direction: str = "u") -> S:
    """The same shape at a higher order."""
    return _like(shape, one_shape(shape).elevate_order(times, direction), direction, int(times))


def move_knot(shape: S, index: int, value: float, direction: str = "u") -> S:
    """One knot moved as near to `value` as the rules allow. The control points stay."""
    basis, net = one_shape(shape).along(direction)
    if (index := whole_number(index, "A knot's index")) >= len(basis.knots):
        raise NURBError(f"There is no knot {index} among {len(basis.knots)}")
    knots = basis.knots.copy()
    old, low, high = knots[index], *np.pad(knots, 1, constant_values=(-np.inf, np.inf))[[index, index + 2]]
    limit = np.clip(finite_number(value, "A knot"), low, high)
    step_back = np.sign(old - limit) * min(_LEAST_GAP * np.ptp(basis.domain), abs(old - limit))
    repeats = repeated_rows(shape, direction)
    for candidate in (limit, limit + step_back):
        knots[index] = candidate
        try:
            moved = Basis(basis.order, knots)
        except NURBError:
            continue
        if repeats and basis.domain[0] < old < basis.domain[1]:
            moved = wrapped_basis(moved, basis.order - repeats)
        if moved.count == basis.count:
            return shape.rebuilt(direction, moved, net)
    return shape


def preset_basis(preset: str, order: int, count: int, domain: tuple[float, float]) -> Basis:
    if preset not in PRESETS:
        raise NURBError(f"The knot preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    basis = Basis.uniform(order, count) if preset == "UNIFORM" else Basis.clamped(order, count)
    if preset == "BEZIER":
        # Points left over after the last whole piece make a piece that joins it more smoothly.
        inner = np.arange(count - order) // (order - 1) + 1
        basis = Basis(order, np.pad(inner, order, constant_values=(0, inner.max(initial=0) + 1)))
    return basis.rescaled(*domain)


def preset_of(basis: Basis) -> str | None:
    """The preset that gives these knots, if one does."""
    for preset in PRESETS:
        knots = preset_basis(preset, basis.order, basis.count, basis.domain).knots
        if np.abs(knots - basis.knots).max() <= 1e-6 * np.ptp(basis.domain):
            return preset
    return None


def set_knots(shape: S, preset: str, direction: str = "u") -> S:
    """The same control points and domain with 'CLAMPED', 'UNIFORM' or 'BEZIER' knots."""
    basis, net = one_shape(shape).along(direction)
    return shape.rebuilt(direction, preset_basis(preset, basis.order, basis.count, basis.domain), net)


def set_order(shape: S, order: int, direction: str = "u") -> S:
    """The same control points at another order, with even knots. To keep the shape, see `raise_order`."""
    basis, net = one_shape(shape).along(direction)
    if checked_order(order) == basis.order:
        return shape
    if repeats := repeated_rows(shape, direction):
        return looped(shape, direction, order, net[:-repeats])
    preset = "CLAMPED" if basis.is_clamped else "UNIFORM"
    return shape.rebuilt(direction, preset_basis(preset, order, basis.count, basis.domain), net)

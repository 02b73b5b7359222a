"""Periodic shapes: unclamped, with their first rows repeated at the end, so that no edit kinks the seam."""

from typing import TypeVar

import numpy as np

from ...errors import NURBError
from ..arrays import Floats, diagonal
from ..basis import Basis
from ..spline import Spline

S = TypeVar("S", bound=Spline)


def one_shape(shape: S) -> S:
    if not isinstance(shape, Spline):
        raise NURBError(f"This edit takes one curve or patch, not a {type(shape).__name__}")
    return shape


def repeated_rows(shape: Spline, direction: str) -> int:
    """How many rows at the end repeat the first ones: none, unless the shape is periodic."""
    basis, net = shape.along(direction)
    repeats = basis.order - int(basis.multiplicity(basis.domain[0]))
    if repeats < 1 or basis.count - repeats < 2:
        return 0
    if np.abs(net[:repeats] - net[-repeats:]).max() > 1e-6 * diagonal(net):
        return 0
    wrapped = wrapped_basis(basis, basis.order - repeats).knots
    if wrapped.shape != basis.knots.shape:
        return 0
    # The outermost knots shape nothing.
    return repeats if np.abs(wrapped - basis.knots)[1:-1].max() <= 1e-6 * np.ptp(basis.domain) else 0


def wrapped_basis(basis: Basis, seam_multiplicity: int) -> Basis:
    """The periodic basis with the domain and the inner knots of `basis`."""
    start, end = basis.domain
    period = np.append([start] * seam_multiplicity, basis.knots[(basis.knots > start) & (basis.knots < end)])
    repeats = basis.order - seam_multiplicity
    turns, place = np.divmod(np.arange(-repeats, len(period) + basis.order), len(period))
    knots = period[place] + turns * (end - start)
    return Basis(basis.order, np.where((turns == 1) & (place < seam_multiplicity), end, knots))


def looped(shape: S, direction: str, order: int, rows: Floats) -> S:
    """`shape` on the closed ring of `rows`, with even knots and the domain that it had."""
    count = len(rows) + order - 1
    basis = Basis.uniform(order, count).rescaled(*shape.basis_along(direction).domain)
    return shape.rebuilt(direction, basis, rows[np.arange(count) % len(rows)])


def rewrapped(shape: S, direction: str, seam_multiplicity: int) -> S:
    """The periodic form of a closed shape: exact if the seam is that smooth, and otherwise the nearest."""
    basis, net = shape.along(direction)
    wrapped = wrapped_basis(basis, seam_multiplicity)
    distinct = wrapped.count - (basis.order - seam_multiplicity)
    row_of = np.arange(wrapped.count) % distinct
    t = basis.samples(basis.order)
    folded = wrapped.matrix(t) @ np.eye(distinct)[row_of]
    rows = np.linalg.lstsq(folded, basis.matrix(t) @ net.reshape(len(net), -1), rcond=None)[0]
    return shape.rebuilt(direction, wrapped, rows[row_of].reshape(-1, *net.shape[1:]))

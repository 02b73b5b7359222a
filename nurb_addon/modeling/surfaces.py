"""Exact patches from one or two curves: revolved, extruded and ruled."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import NURBError
from ..geometry import NURBCurve, NURBPatch
from ..geometry.arrays import lengths
from .compatible import as_curve, common_basis
from .conics import FULL_TURN, unit_arc
from .vectors import as_direction, as_point, cartesian, rounding_of

_LINEAR_KNOTS = (0.0, 0.0, 1.0, 1.0)


def revolve(curve: NURBCurve, origin: ArrayLike, axis: ArrayLike, angle: float = FULL_TURN) -> NURBPatch:
    """Turn `curve` by `angle` radians, counter-clockwise about the line through `origin` along `axis`.

    u goes round and v follows the curve, so a curve that runs along the axis faces outward.
    """
    points = as_curve(curve).points
    origin, axis = as_point(origin, "The origin"), as_direction(axis, "The axis")
    circle, weights, knots = unit_arc(0.0, angle)
    radial = points - origin - ((points - origin) @ axis)[:, None] * axis
    # A point on the axis must make a true pole.
    radial[lengths(radial) <= rounding_of(np.vstack([points, origin]))] = 0.0
    if not radial.any():
        raise NURBError("The curve lies on the axis, so revolving it makes no surface")
    net = (points - radial)[:, None] + circle @ np.stack([radial, np.cross(axis, radial)], axis=1)
    return NURBPatch.from_points(3, curve.order, net, np.outer(curve.weights, weights), knots, curve.knots)


def extrude(curve: NURBCurve, vector: ArrayLike) -> NURBPatch:
    """Move `curve` along `vector`. u follows the curve, and v the vector."""
    start = as_curve(curve).control_points
    offset = as_point(vector, "The extrusion vector")
    if not offset.any():
        raise NURBError("The extrusion vector must not be (0, 0, 0)")
    end = start + start[:, 3:] * np.append(offset, 0.0)
    return NURBPatch(curve.order, 2, np.stack([start, end]), curve.knots, _LINEAR_KNOTS)


def ruled(first: NURBCurve, second: NURBCurve) -> NURBPatch:
    """Join two curves by straight lines. u follows the curves, and v runs from `first` to `second`."""
    basis, rows = common_basis([as_curve(first), as_curve(second)])
    points = cartesian(rows)
    if lengths(points[0] - points[1]).max() <= rounding_of(points):
        raise NURBError("The two curves coincide, so there is no surface between them")
    return NURBPatch(basis.order, 2, rows, basis.knots, _LINEAR_KNOTS)

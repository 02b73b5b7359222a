"""Curvature of curves and of patches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, diagonal, dots, lengths, unit
from ..basis import Basis
from ..curve import Curve
from ..patch import NURBPatch
from .inputs import broadcast, centered, require

# Where a derivative vanishes, as at a pole, curvature is taken this share of a span away.
_ASIDE = 1e-4


class SurfaceCurvature(NamedTuple):
    """The principal curvatures, positive where the surface bends away from its normal, as a sphere does."""

    minimum: Floats
    maximum: Floats

    @property
    def mean(self) -> Floats:
        return (self.minimum + self.maximum) / 2

    @property
    def gaussian(self) -> Floats:
        return self.minimum * self.maximum


def curvature(curve: Curve, t: ArrayLike) -> Floats:
    """One over the radius of the curve's bend at each parameter."""
    return lengths(curvature_vector(curve, t))


def curvature_vector(curve: Curve, t: ArrayLike) -> Floats:
    """Vectors (..., d) that point to the centre of the bend and are as long as the curvature."""
    require(curve, Curve, "a curve")
    curve, values = centered(curve), curve.basis.clip(t)
    width, aside = _span_and_aside(curve.basis, values)
    brisk = diagonal(curve.points) / width
    values = np.where(lengths(curve.derivative(values)) <= 1e-12 * brisk, aside, values)
    velocity, acceleration = curve.derivative(values), curve.derivative(values, 2)
    tangent = unit(velocity)
    across = acceleration - dots(acceleration, tangent)[..., None] * tangent
    # What rounding leaves of an acceleration along a straight line is no bend.
    straight = lengths(across) * lengths(velocity) <= 1e-14 * brisk * lengths(acceleration)
    return _ratio(across, np.where(straight, 0, dots(velocity, velocity))[..., None])


def surface_curvature(patch: NURBPatch, u: ArrayLike, v: ArrayLike) -> SurfaceCurvature:
    """The curvatures at parameters that broadcast. Trims are not looked at."""
    require(patch, NURBPatch, "a patch")
    patch = centered(patch)
    us, vs = broadcast(patch.u_basis.clip(u), patch.v_basis.clip(v), "u and v")
    u_width, u_aside = _span_and_aside(patch.u_basis, us)
    v_width, v_aside = _span_and_aside(patch.v_basis, vs)
    du, dv = patch.derivative(us, vs, 1, 0), patch.derivative(us, vs, 0, 1)
    scale = (lengths(du) * u_width) ** 2 + (lengths(dv) * v_width) ** 2
    least = 1e-6 * scale + (1e-12 * diagonal(patch.points)) ** 2
    singular = lengths(np.cross(du, dv)) * u_width * v_width <= least
    if singular.any():
        us, vs = np.where(singular, u_aside, us), np.where(singular, v_aside, vs)
        du, dv = patch.derivative(us, vs, 1, 0), patch.derivative(us, vs, 0, 1)
    normal = unit(np.cross(du, dv))
    uu, uv, vv = (-dots(patch.derivative(us, vs, n, 2 - n), normal) for n in (2, 1, 0))
    # In an orthonormal frame the two curvatures come out without cancellation where they are equal.
    along = dots(du, du)
    shear = _ratio(dots(du, dv), along)
    upright = dv - shear[..., None] * du
    across = dots(upright, upright)
    first = _ratio(uu, along)
    twist = _ratio(uv - shear * uu, np.sqrt(along * across))
    second = _ratio(vv - 2 * shear * uv + shear**2 * uu, across)
    mean, spread = (first + second) / 2, np.hypot((first - second) / 2, twist)
    return SurfaceCurvature(mean - spread, mean + spread)


def _span_and_aside(basis: Basis, t: Floats) -> tuple[Floats, Floats]:
    """The width of each parameter's span, and the parameter kept a little way from that span's ends."""
    span = np.searchsorted(basis.breaks[1:-1], t, "right")
    low, high = basis.breaks[span], basis.breaks[span + 1]
    step = _ASIDE * (high - low)
    return high - low, np.clip(t, low + step, high - step)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """A quotient that is zero where the shape has no extent to measure."""
    return top / np.where(bottom > 0, bottom, np.inf)

"""NURB curves in space, and trim curves in a patch's (u, v) plane."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import NURBError
from . import refinement, tq3
from .arrays import Floats, whole_number
from .basis import Basis, basis_for
from .evaluation import blocks, curve_sums, divide_out
from .spline import Spline, checked_points, homogeneous


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Curve(Spline):
    """A rational B-spline curve in any number of dimensions."""

    _coordinates: ClassVar[str]
    basis: Basis
    control_points: Floats

    def __init__(self, order: int, control_points: ArrayLike, knots: ArrayLike) -> None:
        width = len(self._coordinates)
        points = checked_points(control_points, 2, width, f"(n, {width}): {', '.join(self._coordinates)}")
        object.__setattr__(self, "basis", basis_for(order, len(points), knots))
        object.__setattr__(self, "control_points", points)

    @classmethod
    def from_points(
        cls, order: int, points: ArrayLike, weights: ArrayLike | None = None, knots: ArrayLike | None = None
    ) -> Self:
        """From positions and weights given apart. The default knots are clamped, on 0..1."""
        control_points = homogeneous(points, weights, 2, len(cls._coordinates))
        if knots is None:
            knots = Basis.clamped(order, len(control_points)).knots
        return cls(order, control_points, knots)

    @classmethod
    def from_tq3(cls, record: tq3.Record) -> Self:
        points = tq3.control_points(record, cls._coordinates)
        tq3.check_count(record, "numPoints", len(points), "control points")
        tq3.skip_attributes(record, "curveAttributeSet")
        return cls(tq3.field(record, "order"), points, tq3.field(record, "knots"))

    def to_tq3(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "numPoints": self.basis.count,
            "controlPoints": self.control_points.tolist(),
            "knots": self.knots.tolist(),
        }

    def to_beziers(self) -> list[Self]:
        """One curve for each non-empty span, with its parameters as they were."""
        spans = zip(refinement.bezier_spans(*self.along()), pairwise(self.basis.breaks))
        return [type(self)(self.order, points, np.repeat(ends, self.order)) for points, ends in spans]

    @property
    def order(self) -> int:
        return self.basis.order

    @property
    def knots(self) -> Floats:
        return self.basis.knots

    @property
    def domain(self) -> tuple[float, float]:
        return self.basis.domain

    @property
    def is_closed(self) -> bool:
        return self._ends_meet("u")

    def evaluate(self, t: ArrayLike) -> Floats:
        """Positions at parameters of any shape: (..., d)."""
        return self.derivative(t, 0)

    def derivative(self, t: ArrayLike, n: int = 1) -> Floats:
        """The n-th derivative: (..., d). At a knot it is taken from the right, at the end from the left."""
        n = whole_number(n, "The order of a derivative")
        values = self.basis.clip(t)
        flat = values.ravel()
        result = np.empty((len(flat), len(self._coordinates) - 1))
        for block in blocks(len(flat), 4 * self.order):
            sums = curve_sums(self.basis, self.control_points, flat[block], n)
            result[block] = divide_out(sums[:, None])[n, 0].T
        return result.reshape(*values.shape, result.shape[1])

    def basis_along(self, direction: str = "u") -> Basis:
        if direction not in ("u", "U"):
            raise NURBError(f"A curve has only the direction 'u', not {direction!r}")
        return self.basis

    def along(self, direction: str = "u") -> tuple[Basis, Floats]:
        return self.basis_along(direction), self.control_points

    def rebuilt(self, direction: str, basis: Basis, coefficients: Floats) -> Self:
        return type(self)(basis.order, coefficients, basis.knots)

    def _bezier_nets(self) -> Floats:
        return refinement.bezier_spans(*self.along())[:, None]

    def _samples(self, per_span: int, like: Self) -> Floats:
        return self.evaluate(like.basis.samples(per_span))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Curve)
            and self.basis == other.basis
            and np.array_equal(self.control_points, other.control_points)
        )

    def __hash__(self) -> int:
        return hash(self.basis)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} order {self.order}, {self.basis.count} points, domain {self.domain}>"


class NURBCurve(Curve):
    """QD3D's `TQ3NURBCurveData`. Control points are (n, 4): x, y and z already multiplied by w."""

    _coordinates = "xyzw"

    def to_tq3(self) -> dict[str, Any]:
        return {**super().to_tq3(), "curveAttributeSet": None}


class TrimCurve(Curve):
    """QD3D's `TQ3NURBPatchTrimCurveData`. Control points are (n, 3): u and v already multiplied by w."""

    _coordinates = "uvw"

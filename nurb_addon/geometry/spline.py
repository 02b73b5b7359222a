"""What curves, trim curves and patches have in common: operations along one direction of a control net."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import NURBError
from . import refinement
from .arrays import Floats, diagonal, finite_array, finite_number, index_text, lengths, whole_number
from .basis import Basis
from .bounds import tight_bounds
from .evaluation import apply_rows

# Distances below this share of a shape's size count as none.
COINCIDENT = 1e-9


class Spline(ABC):
    """An immutable rational B-spline. A curve has the one direction "u"; a patch has "u" and "v"."""

    control_points: Floats

    @abstractmethod
    def basis_along(self, direction: str = "u") -> Basis: ...

    @abstractmethod
    def along(self, direction: str = "u") -> tuple[Basis, Floats]:
        """The basis of one direction, and the control points with that direction as their first axis."""

    @abstractmethod
    def rebuilt(self, direction: str, basis: Basis, coefficients: Floats) -> Self:
        """The inverse of `along`: this shape with another basis and other points in one direction."""

    @abstractmethod
    def _bezier_nets(self) -> Floats:
        """Every span as a Bezier net: (spans, v order, u order, k), with a v order of 1 for a curve."""

    @abstractmethod
    def _samples(self, per_span: int, like: Self) -> Floats:
        """Positions at parameters that cut each span of `like` into `per_span` parts."""

    @property
    def points(self) -> Floats:
        """The positions of the control points, with the weights divided out."""
        return self.control_points[..., :-1] / self.control_points[..., -1:]

    @property
    def weights(self) -> Floats:
        return self.control_points[..., -1]

    def with_control_points(self, control_points: ArrayLike) -> Self:
        """The same knots and trims on other homogeneous points."""
        points = finite_array(control_points, "Control points")
        if points.shape != self.control_points.shape:
            raise NURBError(f"Control points must have shape {self.control_points.shape}, not {points.shape}")
        return self.rebuilt("u", self.basis_along(), points.swapaxes(0, -2))

    def with_point(
        self, index: int | Sequence[int], position: ArrayLike | None = None, weight: float | None = None
    ) -> Self:
        """One control point changed. `index` is its index in `points`: on a patch, (v index, u index)."""
        at = _checked_index(index, self.weights.shape, "control point")
        points = self.control_points.copy()
        place = self.points[at] if position is None else finite_array(position, "The position")
        if place.shape != (points.shape[-1] - 1,):
            raise NURBError(f"The position needs {points.shape[-1] - 1} coordinates, not {position!r}")
        scale = self.weights[at] if weight is None else finite_number(weight, "The weight")
        if position is not None or weight is not None:
            points[at] = np.append(place, 1) * scale
        return self.with_control_points(points)

    def with_knot(self, index: int, value: float, direction: str = "u") -> Self:
        basis, coefficients = self.along(direction)
        knots = basis.knots.copy()
        knots[_checked_index(index, knots.shape, "knot")] = finite_number(value, "A knot")
        return self.rebuilt(direction, Basis(basis.order, knots), coefficients)

    def transform(self, matrix: ArrayLike) -> Self:
        """Moved by a matrix that acts on columns, as Blender's do: 4x4, or 3x3 for a trim curve."""
        size = self.control_points.shape[-1]
        values = finite_array(matrix, "The matrix")
        if values.shape != (size, size):
            raise NURBError(f"The matrix must be {size}x{size}, not of shape {values.shape}")
        return self.with_control_points(self.control_points @ values.T)

    def insert_knot(self, t: float, times: int = 1, direction: str = "u") -> Self:
        """The same shape with one more control point (or row) for each time that `t` is inserted."""
        count = min(whole_number(times, "The number of insertions"), 2 * self.basis_along(direction).order)
        return self.insert_knots([finite_number(t, "A knot")] * count, direction)

    def insert_knots(self, knots: ArrayLike, direction: str = "u") -> Self:
        basis, coefficients = self.along(direction)
        return self.rebuilt(direction, *refinement.insert_knots(basis, coefficients, basis.snap(knots)))

    def remove_knot(self, t: float, tolerance: float | None = None, direction: str = "u") -> Self:
        """One occurrence of the inner knot `t` taken out, if no point of the shape moves by `tolerance`.

        Raises `NURBError` otherwise. With no tolerance, only rounding error is accepted.
        """
        basis, coefficients = self.along(direction)
        knot = float(basis.snap(finite_number(t, "A knot")))
        if knot not in basis.breaks[1:-1]:
            raise NURBError(f"{t} is not an inner knot, so it cannot be removed")
        allowed = self._resolution() if tolerance is None else finite_number(tolerance, "The tolerance")
        coarser, fewer = refinement.remove_knot(basis, coefficients, knot)
        if (fewer[..., -1] <= 0).any():
            raise NURBError(f"The knot {t} cannot be removed: a weight would fall to zero or below")
        result = self.rebuilt(direction, coarser, fewer)
        per_span = 4 * basis.order + 8
        # The margin covers a peak that lies between two samples.
        moved = 1.01 * lengths(result._samples(per_span, self) - self._samples(per_span, self)).max()
        if moved > max(allowed, 1e-4 * self._resolution()):
            raise NURBError(
                f"Removing the knot {t} would move the shape by {moved:.3g}, "
                f"more than the tolerance of {allowed:.3g}"
            )
        return result

    def elevate_order(self, times: int = 1, direction: str = "u") -> Self:
        """The same shape at a higher order. The result is clamped."""
        spline = self.along(direction)
        for _ in range(whole_number(times, "The rise in order")):
            spline = refinement.elevate(*spline)
        return self.rebuilt(direction, *spline)

    def segment(self, start: float, end: float, direction: str = "u") -> Self:
        """The part between two parameters, clamped, with its parameters as they were."""
        basis, coefficients = self.along(direction)
        low, high = basis.snap([finite_number(start, "A parameter"), finite_number(end, "A parameter")])
        if low >= high:
            raise NURBError(f"A segment must start below its end, not run from {start} to {end}")
        return self.rebuilt(direction, *refinement.restrict(basis, coefficients, low, high))

    def clamp(self, direction: str = "u") -> Self:
        """The same shape, starting and ending on its control points."""
        start, end = self.basis_along(direction).domain
        return self.segment(start, end, direction)

    def split(self, t: float, direction: str = "u") -> tuple[Self, Self]:
        basis = self.basis_along(direction)
        start, end = basis.domain
        if not start < basis.snap(finite_number(t, "A parameter")) < end:
            raise NURBError(f"A split must lie inside the domain {start} to {end}, not at {t}")
        return self.segment(start, t, direction), self.segment(t, end, direction)

    @classmethod
    def from_beziers(cls, pieces: Iterable[Self], direction: str = "u") -> Self:
        """Shapes that follow on one another (Bezier or not) as one, at the highest of their orders.

        Each piece keeps the length of its domain, so this undoes `to_beziers`.
        """
        shapes = list(pieces)
        if not shapes or not all(isinstance(shape, cls) for shape in shapes):
            raise NURBError(f"Joining needs one or more of {cls.__name__}")
        order = max(shape.basis_along(direction).order for shape in shapes)
        slack = 1e3 * sum(shape._resolution() for shape in shapes)
        points: list[Floats] = []
        knots: list[Floats] = []
        for number, shape in enumerate(shapes, 1):
            shape._check_joinable(direction, shapes[0])
            rise = order - shape.basis_along(direction).order
            basis, net = shape.clamp(direction).elevate_order(rise, direction).along(direction)
            if not points:
                points, knots = [net], [basis.knots[:-1]]
                continue
            end = points[-1][-1]
            net = net * (end[..., -1].sum() / net[0, ..., -1].sum())
            gap = lengths(net[0, ..., :-1] / net[0, ..., -1:] - end[..., :-1] / end[..., -1:]).max()
            if gap > slack:
                raise NURBError(f"Piece {number} starts {gap:.3g} away from the end of the one before")
            if not np.allclose(net[0, ..., -1], end[..., -1], rtol=1e-6, atol=0):
                raise NURBError(f"Piece {number} has other weights along the joint than the one before")
            points.append(net[1:])
            knots.append(basis.knots[order:-1] + (knots[-1][-1] - basis.knots[0]))
        joined = Basis(order, np.concatenate([*knots, knots[-1][-1:]]))
        return shapes[0].rebuilt(direction, joined, np.concatenate(points))

    def _check_joinable(self, direction: str, first: Self) -> None:
        self.basis_along(direction)

    def reverse(self, direction: str = "u") -> Self:
        """The same shape and domain, run the other way. On a patch this turns the normals over."""
        basis, coefficients = self.along(direction)
        return self.rebuilt(direction, basis.reversed(), coefficients[::-1])

    def reparametrize(self, start: float = 0.0, end: float = 1.0, direction: str = "u") -> Self:
        """The same shape with its domain moved to `start`..`end`."""
        basis, coefficients = self.along(direction)
        return self.rebuilt(direction, basis.rescaled(start, end), coefficients)

    def bounds(self) -> Floats:
        """QD3D's box, round the control points: (2, d), the lowest corner and the highest."""
        planes = np.ascontiguousarray(self.control_points.reshape(-1, self.control_points.shape[-1]).T)
        points = planes[:-1] / planes[-1]
        return np.array([points.min(axis=1), points.max(axis=1)])

    def tight_bounds(self) -> Floats:
        """The smallest box round the shape itself, trims aside: (2, d)."""
        return tight_bounds(self._bezier_nets())

    def _resolution(self) -> float:
        points = self.points
        return COINCIDENT * diagonal(points) + 1e-14 * float(np.abs(points).max())

    def _ends_meet(self, direction: str) -> bool:
        basis, coefficients = self.along(direction)
        first, values = basis.evaluate(np.array(basis.domain))
        ends = apply_rows(first, values[0], coefficients)
        start, end = ends[..., :-1] / ends[..., -1:]
        # Loose enough for points that have been through a file as 32-bit floats.
        return bool(lengths(start - end).max() <= 1e3 * self._resolution())


def checked_points(control_points: ArrayLike, dimensions: int, width: int, layout: str) -> Floats:
    """Homogeneous control points as a read-only array; `layout` describes the right shape."""
    points = finite_array(control_points, "Control points")
    if points.ndim != dimensions or points.shape[-1] != width:
        raise NURBError(f"Control points must have the shape {layout}, not {points.shape}")
    weights = points[..., -1]
    if points.size and (weights.min() < 1e-50 or np.abs(points).max() > 1e50):
        if (bad := weights <= 0).any():
            raise NURBError(
                f"Weights must be above zero, but point {index_text(bad)} has {weights[bad][0]:g}"
            )
        raise NURBError(
            f"Control points are too extreme to compute with: values reach {np.abs(points).max():g}, "
            f"and weights fall to {weights.min():g}"
        )
    return points


def homogeneous(points: ArrayLike, weights: ArrayLike | None, dimensions: int, width: int) -> Floats:
    """Positions and weights as homogeneous points `width` wide. A missing z is 0."""
    places = finite_array(points, "Points")
    if places.ndim != dimensions or not 2 <= places.shape[-1] < width:
        raise NURBError(
            f"Points need {dimensions} axes and {width - 1} coordinates, not shape {places.shape}"
        )
    result = np.zeros((*places.shape[:-1], width))
    result[..., : places.shape[-1]] = places
    result[..., -1] = 1
    if weights is None:
        return result
    scales = finite_array(weights, "Weights")
    if scales.shape not in (places.shape[:-1], ()):
        raise NURBError(f"Weights must have the shape {places.shape[:-1]}, not {scales.shape}")
    return result * scales[..., None]


def _checked_index(index: int | Sequence[int], shape: tuple[int, ...], what: str) -> tuple[int, ...]:
    at = np.atleast_1d(index)
    if at.dtype.kind not in "iu" or at.shape != (len(shape),) or ((at >= shape) | (-at > shape)).any():
        raise NURBError(f"There is no {what} {index} among {' x '.join(map(str, shape))}")
    return tuple(at.tolist())

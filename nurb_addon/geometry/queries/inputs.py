"""Checking and preparing what the queries are given."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import Floats, finite_array
from ..spline import Spline

AnySpline = TypeVar("AnySpline", bound=Spline)


def require(shape: object, kind: type, wanted: str) -> None:
    if not isinstance(shape, kind):
        raise NURBError(f"This query needs {wanted}, not a {type(shape).__name__}")


def vectors(values: ArrayLike, what: str) -> Floats:
    """A finite (..., 3) array. A missing z is 0."""
    array = finite_array(values, what)
    if not array.ndim or array.shape[-1] not in (2, 3):
        raise NURBError(f"{what} must have 2 or 3 coordinates each, not the shape {array.shape}")
    if array.size and np.abs(array).max() > 1e50:
        raise NURBError(f"{what} are too extreme to compute with: values reach {np.abs(array).max():g}")
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, 3 - array.shape[-1])])


def broadcast(first: Floats, second: Floats, what: str) -> tuple[Floats, Floats]:
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise NURBError(f"{what} must broadcast, but have shapes {first.shape} and {second.shape}") from None
    return np.broadcast_to(first, shape), np.broadcast_to(second, shape)


def centered(shape: AnySpline) -> AnySpline:
    """The shape moved to the origin, where its derivatives have the least rounding error."""
    matrix = np.eye(shape.control_points.shape[-1])
    matrix[:-1, -1] = -shape.bounds().mean(axis=0)
    return shape.transform(matrix)

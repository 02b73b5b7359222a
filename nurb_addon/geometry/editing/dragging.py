"""Moving a point of the shape itself."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import Floats, finite_array, whole_number
from ..patch import Shape, as_shapes
from .net import ControlNet, directions


def drag_point(
    shapes: Shape | Iterable[Shape], parameters: ArrayLike, offset: ArrayLike, index: int = 0
) -> tuple[Shape, ...]:
    """The shapes with the point at `parameters` (t, or u and v) of shape `index` moved by `offset`.

    Control points move as little as they can, by least squares. Those that coincide move together.
    """
    if not (given := as_shapes(shapes)):
        raise NURBError("There is no shape to drag")
    net = ControlNet(given)
    shifts = drag_shifts(net, index, parameters, offset)
    return net.moved(net.positions + shifts, shifts != 0)


def drag_shifts(net: ControlNet, index: int, parameters: ArrayLike, offset: ArrayLike) -> Floats:
    """(handles, 3): how far `drag_point` moves each handle."""
    if whole_number(index, "A shape's index") >= len(net.shapes):
        raise NURBError(f"There is no shape {index} among {len(net.shapes)}")
    shape = net.shapes[index]
    at, step = finite_array(parameters, "Parameters").ravel(), finite_array(offset, "The offset")
    if len(at) != shape.weights.ndim or step.shape != (3,):
        raise NURBError(
            f"A drag needs {shape.weights.ndim} parameters and an offset of 3 numbers, "
            f"not {len(at)} and {step.size}"
        )
    pull = np.atleast_2d(shape.weights)
    for direction, t in zip(directions(shape), at):
        values = shape.basis_along(direction).matrix(t)
        pull = pull * (values if direction == "u" else values.T)
    shares = np.bincount(net.handles(index).ravel(), pull.ravel() / pull.sum(), len(net.positions))
    return np.outer(shares / (shares @ shares), step)

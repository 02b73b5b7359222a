"""Texture coordinates from parameters."""

from collections.abc import Sequence

import numpy as np

from ..geometry import NURBCurve, Shape
from ..geometry.arrays import Floats, lengths
from .joining import Batch
from .paths import probes_of

UV_MODES = ("NORMALIZED", "PARAMETERS", "ARC_LENGTH")


def batch_uvs(shapes: Sequence[Shape], mode: str, batch: Batch) -> Floats:
    """(piece count, 2), or (members, piece count, 2) where they depend on the shape."""
    parameters = batch.piece.parameters()
    if mode == "PARAMETERS":
        return parameters
    if mode == "ARC_LENGTH":
        return np.array([_by_arc_length(shapes[index], parameters) for index in batch.members])
    shape = shapes[batch.members[0]]
    for axis, (low, high) in enumerate([shape.domain] if isinstance(shape, NURBCurve) else shape.domain):
        parameters[:, axis] = (parameters[:, axis] - low) / (high - low)
    return parameters


def _by_arc_length(shape: Shape, parameters: Floats) -> Floats:
    """Each direction is evened by the mean length of its isoparametric curves, so lines stay straight."""
    bases = [shape.basis] if isinstance(shape, NURBCurve) else [shape.u_basis, shape.v_basis]
    result = parameters.copy()
    for axis, basis in enumerate(bases):
        t = probes_of(basis, *basis.domain, 512)
        if isinstance(shape, NURBCurve):
            lines = shape.evaluate(t)[None]
        else:
            across = probes_of(bases[1 - axis], *bases[1 - axis].domain, 8)
            lines = shape.evaluate_grid(across, t).swapaxes(0, 1) if axis else shape.evaluate_grid(t, across)
        travelled = np.append(0, np.cumsum(lengths(np.diff(lines, axis=1)).mean(axis=0) + 1e-100))
        result[:, axis] = np.interp(parameters[:, axis], t, travelled / travelled[-1])
    return result

"""Tight bounding boxes, by halving the Bezier pieces whose hulls still reach beyond the known points."""

import numpy as np

from .arrays import Floats

_PRECISION = 1e-12
# A ridge of equal extremes (the top of a torus) never thins out; any few of its pieces find the value.
_MOST_PIECES = 256


def tight_bounds(nets: Floats) -> Floats:
    """The box round (pieces, v order, u order, k) homogeneous Bezier nets: (2, k - 1)."""
    axes = range(nets.shape[-1] - 1)
    return np.array([[s * _highest(nets[..., [axis, -1]] * (s, 1)) for axis in axes] for s in (-1, 1)])


def _highest(nets: Floats) -> float:
    """The largest value of rational functions given as nets of (weighted value, weight)."""
    values = nets[..., 0] / nets[..., 1]
    slack = _PRECISION * np.ptp(values) + 4 * np.spacing(np.abs(values).max())
    best = -np.inf
    for level in range(100):
        values = nets[..., 0] / nets[..., 1]
        reached = values[:, [0, 0, -1, -1], [0, -1, 0, -1]].max(axis=1)
        best = max(best, reached.max())
        hulls = values.max(axis=(1, 2))
        hopeful = np.flatnonzero(hulls > best + slack)
        if not hopeful.size:
            break
        nets = nets[hopeful[np.argsort(-hulls[hopeful])[: _MOST_PIECES if level > 4 else None]]]
        nets = bezier_halves(nets)
        if nets.shape[1] > 1:
            nets = bezier_halves(nets.swapaxes(1, 2)).swapaxes(1, 2)
    return float(best)


def bezier_halves(nets: Floats) -> Floats:
    """De Casteljau's split along the third axis."""
    left, right = [nets[:, :, 0]], [nets[:, :, -1]]
    while nets.shape[2] > 1:
        nets = (nets[:, :, :-1] + nets[:, :, 1:]) / 2
        left.append(nets[:, :, 0])
        right.append(nets[:, :, -1])
    return np.concatenate([np.stack(left, axis=2), np.stack(right[::-1], axis=2)])

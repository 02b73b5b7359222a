"""The control points of a trim loop as handles that lie on the patch."""

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths
from ..patch import NURBPatch
from ..trims import check_loops
from .net import ControlNet

_MAX_STEPS = 40


class TrimNet:
    def __init__(self, patch: NURBPatch, loop: int) -> None:
        self._patch, self._loop = patch, loop
        self._net = ControlNet(patch.trim_loops[loop])
        self.positions = self._frames(self._net.positions)[0]

    def edges(self) -> Ints:
        return self._net.edges()

    def moved(self, positions: Floats, changed: Bools) -> tuple[NURBPatch, Floats]:
        """The patch with the `changed` handles as near to `positions` as it allows, and where that is."""
        which = changed.any(axis=1)
        if not which.any():
            return self._patch, self.positions
        parameters, landed = self._net.positions.copy(), self.positions.copy()
        parameters[which], landed[which] = self._descend(parameters[which], positions[which])
        loops = list(self._patch.trim_loops)
        loops[self._loop] = self._net.moved(parameters, np.column_stack([which, which]))
        check_loops(self._patch.with_trim_loops([loops[self._loop]]))
        return self._patch.with_trim_loops(loops), landed

    def _frames(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Positions (n, 3) and tangents (n, 3, 2). Beyond its border the patch goes on along its tangents."""
        inside = np.clip(parameters, *np.transpose(self._patch.domain))
        u, v = inside.T
        tangents = np.stack([self._patch.derivative(u, v, 1, 0), self._patch.derivative(u, v, 0, 1)], axis=2)
        return self._patch.evaluate(u, v) + (tangents @ (parameters - inside)[..., None])[..., 0], tangents

    def _descend(self, parameters: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Gauss-Newton in short steps, so that a handle never jumps a seam or to the far side."""
        extent = np.ptp(self._patch.domain, axis=1)
        stride = np.full(len(parameters), 0.2)
        points, tangents = self._frames(parameters)
        for _ in range(_MAX_STEPS):
            steps = (np.linalg.pinv(tangents * extent, 1e-8) @ (targets - points)[..., None])[..., 0]
            sizes = lengths(steps)
            if np.minimum(sizes, stride).max() < 1e-9:
                break
            trial = parameters + steps * extent * np.minimum(1, stride / np.maximum(sizes, 1e-300))[:, None]
            new_points, new_tangents = self._frames(trial)
            better = lengths(new_points - targets) < lengths(points - targets)
            parameters[better], points[better] = trial[better], new_points[better]
            tangents[better] = new_tangents[better]
            stride[~better] = np.minimum(sizes, stride)[~better] / 4
        return parameters, points

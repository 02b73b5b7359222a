"""Positions and normals of patches on a fixed grid of parameters: the inner loop of meshing."""

import numpy as np

from ..geometry import Basis
from ..geometry.arrays import Floats
from ..geometry.evaluation import bands
from ..geometry.normals import SUSPECT, centered, cross, limit_normals, typical_area
from .pieces import Vectors

# Samples worked on at once. With one array for each coordinate, a block's temporaries stay in the cache.
_BLOCK = 6000


class GridEvaluator:
    """Keeps the basis tables of a grid, so that evaluating is two banded matrix products."""

    def __init__(self, u_basis: Basis, v_basis: Basis, u: Floats, v: Floats) -> None:
        self._bases, self._u, self._v = (u_basis, v_basis), u, v
        self._u_bands = bands(u_basis, u, 1, 128)
        self._v_bands = bands(v_basis, v, 1, min(max(_BLOCK // len(u), 4), 128))

    def evaluate(self, nets: Floats, previous: Floats | None, positions: Vectors, normals: Vectors) -> None:
        """Fill (patches, v, u, 3) arrays for (patches, v count, u count, 4) nets.

        Given the `previous` nets, only the blocks that changed control points support are computed.
        """
        moved = np.ones(nets.shape[:3], dtype=bool) if previous is None else (nets != previous).any(axis=3)
        together = max(1, _BLOCK // (len(self._u) * len(self._v)))
        for start in range(0, len(nets), together):
            some = slice(start, start + together)
            if moved[some].any():
                self._evaluate(nets[some], moved[some].any(axis=0), positions[some], normals[some])

    def _evaluate(self, nets: Floats, moved: np.ndarray, positions: Vectors, normals: Vectors) -> None:
        moved_rows, moved_columns = moved.any(axis=1), moved.any(axis=0)
        touched = [n for n, (_, points, _) in enumerate(self._u_bands) if moved_columns[points].any()]
        if not touched:
            return
        u_bands = self._u_bands[touched[0] : touched[-1] + 1]
        columns = slice(u_bands[0][0].start, u_bands[-1][0].stop)
        local, origins = centered(nets)
        planes = np.ascontiguousarray(local.transpose(3, 1, 0, 2))
        # (value or u derivative, x y z w, row of control points, patch and column)
        along_u = np.concatenate(
            [
                planes[..., points].reshape(-1, matrix.shape[2]) @ matrix.swapaxes(1, 2)
                for _, points, matrix in u_bands
            ],
            axis=2,
        ).reshape(2, 4, nets.shape[1], -1)
        origins = origins.T[:, None, :, None]
        floor = (
            SUSPECT * typical_area(*self._bases, nets)[:, None] * nets[..., 3].max(axis=(1, 2))[:, None] ** 2
        )
        suspects = []
        for rows, points, matrix in self._v_bands:
            if not moved_rows[points].any():
                continue
            shape = (4, matrix.shape[1], len(nets), -1)
            place, in_u, in_v = (
                (matrix[dv] @ along_u[du, :, points]).reshape(shape) for du, dv in ((0, 0), (1, 0), (0, 1))
            )
            place[:3] *= 1 / place[3]
            in_u[:3] -= place[:3] * in_u[3]
            in_v[:3] -= place[:3] * in_v[3]
            normal = cross(in_u[:3], in_v[:3])
            size = np.sqrt(np.einsum("k...,k...->...", normal, normal))
            weak = size <= floor
            if weak.any():
                size[weak] = 1
                suspects.append(np.argwhere(weak) + np.array([rows.start, 0, columns.start]))
            normal *= 1 / size
            place[:3] += origins
            for axis in range(3):
                positions[:, rows, columns, axis] = place[axis].swapaxes(0, 1)
                normals[:, rows, columns, axis] = normal[axis].swapaxes(0, 1)
        if suspects:
            row, patch, column = np.concatenate(suspects).T
            for index in np.unique(patch):
                j, i = row[patch == index], column[patch == index]
                normals[index, j, i] = limit_normals(*self._bases, nets[index], self._u[i], self._v[j])

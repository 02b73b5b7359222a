"""The piece of a patch: samples on its lattice, and scattered ones along its rims."""

from collections.abc import Sequence

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Floats, Ints
from ..geometry.normals import surface_frames
from .borders import stacked_nets
from .filling import Filling
from .grids import GridEvaluator
from .outline import Outline
from .pieces import Piece, Vectors, grid_quads, no_rows


class Sheet(Piece):
    """Each joint gets a second line of samples a hair below it, for the normals of the faces on that side."""

    def __init__(self, patch: NURBPatch, outline: Outline, filling: Filling | None = None) -> None:
        """Without a `filling`, the outline is plain and every step of its lattice is a quad."""
        filling = filling or Filling(None, no_rows(3), np.zeros((0, 2)), outline.crossings)
        lattice = outline.lattice
        self._u, self._v = (np.sort(np.append(t, _below(j))) for t, j in zip(lattice.lines, lattice.joints))
        self._evaluator = GridEvaluator(patch.u_basis, patch.v_basis, self._u, self._v)
        width, self._grid_count = len(self._u), len(self._u) * len(self._v)
        # Where each line of the lattice is among the samples; its double, if any, comes just before.
        columns, rows = (
            np.searchsorted(s, t, "right") - 1 for s, t in zip((self._u, self._v), lattice.lines)
        )

        def samples(points: Ints) -> Ints:
            past = points - len(rows) * len(columns)
            j, i = np.divmod(np.where(past < 0, points, 0), len(columns))
            return np.where(past < 0, rows[j] * width + columns[i], past + self._grid_count)

        if filling.quads is None:
            self.quads = grid_quads(rows[:-1], columns[:-1], width)
        else:
            i0, i1, j0, j1 = filling.quads.T
            left, right, bottom, top = (
                columns[i0],
                columns[i1 - 1] + 1,
                rows[j0] * width,
                (rows[j1 - 1] + 1) * width,
            )
            self.quads = np.column_stack([bottom + left, bottom + right, top + right, top + left]).astype(
                np.int32
            )
        self.outline_samples = samples(filling.outline_points)
        self.triangles = samples(filling.triangles).astype(np.int32)
        self._extra = filling.extra
        self.twins = np.concatenate(
            [self._doubled_lines(rows, columns), self._double_corners(lattice.joints)]
        )
        self.count = self._grid_count + len(self._extra)
        ends_on_joint = any(t[-1] in joints for t, joints in zip(lattice.lines, lattice.joints))
        self.is_dense = filling.quads is None and not len(self._extra) and not ends_on_joint

    def _doubled_lines(self, rows: Ints, columns: Ints) -> Ints:
        width, height = len(self._u), len(self._v)
        if (height, width) == (len(rows), len(columns)):
            return no_rows(2)
        in_u = (np.arange(height)[:, None] * width + np.setdiff1d(np.arange(width), columns)).ravel()
        in_v = (np.setdiff1d(np.arange(height), rows)[:, None] * width + np.arange(width)).ravel()
        return np.column_stack([np.append(in_u, in_v), np.append(in_u + 1, in_v + width)])

    def _double_corners(self, joints: tuple[Floats, Floats]) -> Ints:
        """Give triangles that lie below a joint their own samples on it, and return the new twins."""
        if not len(self.triangles) or not sum(map(len, joints)):
            return no_rows(2)
        uv = self.parameters()[self.triangles]
        on_joint = np.stack([np.isin(uv[..., axis], joints[axis]) for axis in (0, 1)], axis=-1)
        is_below = on_joint & (uv.mean(axis=1, keepdims=True) < uv)
        doubled = is_below.any(axis=2)
        numbers = self._grid_count + len(self._extra) + np.arange(doubled.sum())
        twins = np.column_stack([numbers, self.triangles[doubled]])
        self._extra = np.concatenate([self._extra, np.where(is_below, _below(uv), uv)[doubled]])
        self.triangles[doubled] = numbers
        return twins

    def parameters(self) -> Floats:
        result = np.empty((self._grid_count + len(self._extra), 2))
        grid = result[: self._grid_count].reshape(len(self._v), len(self._u), 2)
        grid[..., 0], grid[..., 1], result[self._grid_count :] = self._u, self._v[:, None], self._extra
        return result

    def evaluate(
        self,
        shapes: Sequence[NURBPatch],
        previous: Sequence[NURBPatch] | None,
        positions: Vectors,
        normals: Vectors,
    ) -> None:
        nets = stacked_nets(shapes)
        grid = len(shapes), len(self._v), len(self._u), 3
        on_grid, off_grid = slice(self._grid_count), slice(self._grid_count, None)
        old_nets = None if previous is None else stacked_nets(previous)
        self._evaluator.evaluate(
            nets, old_nets, positions[:, on_grid].reshape(grid), normals[:, on_grid].reshape(grid)
        )
        for index, patch in enumerate(shapes if len(self._extra) else ()):
            frames = surface_frames(patch.u_basis, patch.v_basis, nets[index], *self._extra.T)
            positions[index, off_grid], normals[index, off_grid] = frames


def _below(values: Floats) -> Floats:
    return np.nextafter(values, -np.inf)

"""Faces inside an outline: quads for whole cells, and triangles along rims and between cells of unlike size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import warn
from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, runs
from ..geometry.winding import is_inside
from .gauges import Gauge
from .limits import MAX_VERTICES
from .outline import Outline
from .seams import edge_keys
from .triangulation import delaunay

# Corners of cells nearer to a rim than this many steps would make slivers, and are left out.
_CLEARANCE = 0.3
_DIAGONALS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
_STRICT_ROUNDS, _MOST_ROUNDS = 6, 30


@dataclass(frozen=True, eq=False)
class Filling:
    """Points are numbered with the lattice's crossings first, row by row, and then `extra`."""

    # The cells that are quads, as rows of `Lattice.cells`. None: all the steps of a regular grid.
    quads: Ints | None
    triangles: Ints
    extra: Floats
    # The point that each vertex of the outline is.
    outline_points: Ints


def fill(outline: Outline, ids: Ints, taken: set[int], patch: NURBPatch, gauge: Gauge | None) -> Filling:
    """Faces that pass the gauge, found by adding points inside the outline, which itself stays as it is.

    `ids` are the outline's welded vertices. `taken` holds the edges between such vertices that exist
    already: a second one would make the mesh non-manifold. This patch's are added to it.
    """
    filler = _Filler(outline, ids)
    if gauge:
        cells = outline.lattice.cells
        doubtful = filler.is_quad()
        if gauge.measures_cells:
            doubtful &= (cells[:, 1] - cells[:, 0]) * (cells[:, 3] - cells[:, 2]) > 1
        halves = filler.corners(cells[doubtful])[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
        filler.cut(halves, gauge.triangle_excess(patch, filler.uv(halves), True))
    passed = np.zeros(0, dtype=np.uint64)
    for attempt in range(_MOST_ROUNDS):
        triangles = filler.triangulate()
        chords = filler.chords(triangles)
        excess = np.zeros(triangles.shape)
        # A hash will do: among a few million triangles, two alike are vanishingly unlikely.
        keys = np.sort(triangles, axis=1).astype(np.uint64) @ _HASH
        if gauge:
            new = ~np.isin(keys, passed)
            excess[new] = gauge.triangle_excess(patch, filler.uv(triangles[new]), attempt < _STRICT_ROUNDS)
        if attempt < _STRICT_ROUNDS:
            excess[np.isin(chords, list(taken.intersection(chords[chords >= 0].tolist())))] = np.inf
        failing = excess.max(axis=1, initial=0) > 1
        if not failing.any():
            break
        if attempt == _MOST_ROUNDS - 1 or len(filler.extra) > MAX_VERTICES // 8:
            warn(f"{failing.sum()} faces miss the subdivision limit, by up to {excess.max():.3g} times")
            break
        passed = keys[~failing]
        filler.cut(triangles, excess)
    taken.update(chords[chords >= 0].tolist())
    is_quad = filler.is_quad()
    quads = None if outline.lattice.merged is None and is_quad.all() else outline.lattice.cells[is_quad]
    return Filling(quads, triangles, filler.extra, filler.outline_points)


_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], dtype=np.uint64)


class _Filler:
    """Cells are open (their sides are given up to the triangulation), or else kept or removed as a whole."""

    def __init__(self, outline: Outline, ids: Ints) -> None:
        self._lattice = lattice = outline.lattice
        self._frame = outline.rim.frame
        self._first_extra = lattice.is_corner.size
        off_lattice = outline.crossings < 0
        self.extra = outline.uv[off_lattice]
        self.outline_points = np.where(
            off_lattice, self._first_extra + np.cumsum(off_lattice) - 1, outline.crossings
        )
        self._rim_edges = np.column_stack([self.outline_points, self.outline_points[outline.following]])
        self._rim_keys = edge_keys(*self._rim_edges.T)
        self._polygon = outline.uv, outline.uv[outline.following]
        # Chords to a pole come in pairs by nature, so its vertices are not watched.
        watched = ~np.isin(ids, ids[ids == ids[outline.following]])
        self._welded = dict(zip(self.outline_points[watched].tolist(), ids[watched].tolist()))

        self._is_open = np.zeros(len(lattice.cells), dtype=bool)
        self._is_used = lattice.is_corner.copy()
        trail = self._trail(*(points[~outline.on_frame] for points in self._polygon))
        self._open_round(trail, _CLEARANCE)
        nearest = np.rint(trail).astype(np.intp)
        nearest = nearest[np.abs(trail - nearest).max(axis=1, initial=0) < _CLEARANCE]
        self._is_used[nearest[:, 1], nearest[:, 0]] = False

        i0, i1, j0, j1 = lattice.cells.T
        u, v = lattice.lines
        middles = np.column_stack([u[i0] + u[i1], v[j0] + v[j1]]) / 2
        self._is_kept = (
            np.ones(len(i0), dtype=bool) if outline.is_plain else is_inside(*self._polygon, middles)
        )
        self._has_more_corners = np.zeros(len(i0), dtype=bool)
        self._has_more_corners[lattice.owner_at(lattice.steps(self.extra))] = True
        if lattice.merged is not None:
            rows, columns = lattice.is_corner.cumsum(axis=1), lattice.is_corner.cumsum(axis=0)
            sides = rows[j0, i1] - rows[j0, i0] + rows[j1, i1] - rows[j1, i0]
            sides += columns[j1, i0] - columns[j0, i0] + columns[j1, i1] - columns[j0, i1]
            self._has_more_corners |= sides > 4

    def _trail(self, starts: Floats, ends: Floats) -> Floats:
        """Points along segments, in steps of the lattice, close enough together to miss no cell."""
        trail = [np.zeros((0, 2))]
        while len(starts):
            first = self._lattice.steps(starts)
            span = np.abs(self._lattice.steps(ends) - first).max(axis=1)
            long = span > _CLEARANCE
            trail.append(first[~long])
            counts = np.ceil(1.2 * span[long] / _CLEARANCE).astype(np.intp)
            segment, step = runs(counts)
            stride = ((ends - starts)[long] / counts[:, None])[segment]
            starts = starts[long][segment] + step[:, None] * stride
            ends = starts + stride
        return np.concatenate(trail)

    def _open_round(self, steps: Floats, radius: float) -> None:
        self._is_open[self._lattice.owner_at(steps[:, None] + radius * _DIAGONALS)] = True

    def is_quad(self) -> Bools:
        return self._is_kept & ~self._is_open & ~self._has_more_corners

    def corners(self, cells: Ints) -> Ints:
        """The four points of each cell, counter-clockwise."""
        return cells[:, [2, 2, 3, 3]] * self._lattice.shape[1] + cells[:, [0, 1, 1, 0]]

    def uv(self, points: Ints) -> Floats:
        is_extra = points >= self._first_extra
        j, i = np.divmod(np.where(is_extra, 0, points), self._lattice.shape[1])
        result = np.stack([self._lattice.lines[0][i], self._lattice.lines[1][j]], axis=-1)
        result[is_extra] = self.extra[points[is_extra] - self._first_extra]
        return result

    def chords(self, triangles: Ints) -> Ints:
        """For each edge that joins two vertices of the outline but is no part of it, its welded key; or -1."""
        ids = np.full(self._first_extra + len(self.extra), -1)
        ids[list(self._welded)] = list(self._welded.values())
        ends = np.roll(triangles, -1, axis=1)
        is_chord = (ids[triangles] >= 0) & (ids[ends] >= 0) & ~self._on_rim(triangles)
        return np.where(is_chord, edge_keys(ids[triangles], ids[ends]), -1)

    def _on_rim(self, triangles: Ints) -> Bools:
        return np.isin(edge_keys(triangles, np.roll(triangles, -1, axis=1)), self._rim_keys)

    def cut(self, triangles: Ints, excess: Floats) -> None:
        """Add a point for each failing triangle: on its worst edge that is no rim, or else in its middle."""
        failing = excess.max(axis=1, initial=0) > 1
        triangles, excess = triangles[failing], excess[failing]
        excess = np.where(self._on_rim(triangles), -1, excess)
        row, edge = np.arange(len(triangles)), excess.argmax(axis=1)
        corners = self.uv(triangles)
        middles = (corners[row, edge] + corners[row, (edge + 1) % 3]) / 2
        points = np.where(excess[row, edge, None] < 0, corners.mean(axis=1), middles)
        points = np.unique(points, axis=0)
        self._open_round(self._lattice.steps(points), 1e-6)
        self.extra = np.concatenate([self.extra, points])

    def triangulate(self) -> Ints:
        """Triangles for all of the kept region that the quads leave."""
        lattice, is_quad = self._lattice, self.is_quad()
        in_band = self._is_open | (self._is_kept & ~is_quad)
        if not in_band.any():
            return np.zeros((0, 3), dtype=np.intp)
        # The sides of whole cells in or beside the band fence it off.
        fences = self.corners(lattice.cells[self._is_kept & ~self._is_open & self._beside(in_band)])
        sides = np.stack([fences, np.roll(fences, -1, axis=1)], axis=-1).reshape(-1, 2)
        sides = sides[np.unique(edge_keys(*sides.T), return_index=True)[1]]
        loose = self.corners(lattice.cells[in_band]).ravel()
        extra = self._first_extra + np.arange(len(self.extra))
        points = np.unique(
            np.concatenate([loose[self._is_used.flat[loose]], sides.ravel(), self.outline_points, extra])
        )
        edges = np.searchsorted(points, np.concatenate([self._rim_edges, sides]))

        low, extent = self._frame[:, 0], np.ptp(self._frame, axis=1)
        size = np.divide(lattice.proportions, max(lattice.proportions))
        middle, scale = low + extent / 2, size / extent
        guides, guide_edges = self._guides(middle, scale)
        plane = np.concatenate([(self.uv(points) - middle) * scale, guides])
        triangles, added = delaunay(
            plane, np.concatenate([edges[edges[:, 0] != edges[:, 1]], guide_edges + len(points)])
        )
        added = np.clip(added / scale + middle, *self._frame.T)
        numbers = np.concatenate(
            [points, np.full(len(guides), -1), self._first_extra + len(self.extra) + np.arange(len(added))]
        )
        self.extra = np.concatenate([self.extra, added])
        triangles = numbers[triangles]
        triangles = triangles[(triangles >= 0).all(axis=1)]
        centers = self.uv(triangles).mean(axis=1)
        wanted = in_band[lattice.owner_at(lattice.steps(centers))]
        return triangles[wanted][is_inside(*self._polygon, centers[wanted])]

    def _beside(self, chosen: Bools) -> Bools:
        """The chosen cells, and all that share a side with one."""
        owners, result = self._lattice.owners, chosen.copy()
        is_chosen = chosen[owners]
        for cells, marks in ((owners, is_chosen), (owners.T, is_chosen.T)):
            result[cells[1:][marks[:-1]]] = result[cells[:-1][marks[1:]]] = True
        return result

    def _guides(self, middle: Floats, scale: Floats) -> tuple[Floats, Ints]:
        """Points outside the frame: the ends of an edge along each joint, and four that keep slivers off the hull."""
        points = []
        for axis, joints in enumerate(self._lattice.joints):
            ends = np.empty((len(joints), 2, 2))
            ends[..., axis], ends[..., 1 - axis] = ((joints - middle[axis]) * scale[axis])[:, None], (-1, 1)
            points.append(ends.reshape(-1, 2))
        lines = np.concatenate(points)
        return np.concatenate([lines, 1.5 * _DIAGONALS]), np.arange(len(lines)).reshape(-1, 2)

"""Covering an outline: quads for whole cells, and triangles along rims and between cells of unlike size."""

import numpy as np

from ..geometry.arrays import Bools, Floats, Ints, runs
from ..geometry.proximity import clusters
from ..geometry.winding import is_inside
from .outline import Outline
from .seams import edge_keys
from .triangulation import delaunay

# Corners of cells nearer to a rim than this many steps would make slivers, and are left out.
_CLEARANCE = 0.3
# Welded vertices this close, as a share of the frame, are one point of the plane too.
_PINCH = 1e-4
_DIAGONALS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class Paving:
    """Cells are open (their sides are given up to the triangulation), or else kept or removed as a whole."""

    def __init__(self, outline: Outline, ids: Ints) -> None:
        self._lattice = lattice = outline.lattice
        self._first_extra = lattice.is_corner.size
        same = _pinches(outline, ids)
        is_extra = (outline.crossings < 0) & (same == np.arange(len(same)))
        self.extra = outline.uv[is_extra]
        self.outline_points = np.where(
            is_extra, self._first_extra + is_extra.cumsum() - 1, outline.crossings
        )[same]
        self._rim_edges = np.column_stack([self.outline_points, self.outline_points[outline.following]])
        self._rim_keys = edge_keys(*self._rim_edges.T)
        self._polygon = outline.uv[same], outline.uv[same[outline.following]]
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
        """For each edge that joins two vertices of the outline but is no part of it: its key, or -1."""
        ids = np.full(self._count, -1)
        ids[list(self._welded)] = list(self._welded.values())
        ends = np.roll(triangles, -1, axis=1)
        is_chord = (ids[triangles] >= 0) & (ids[ends] >= 0) & ~self._on_rim(triangles)
        return np.where(is_chord, edge_keys(ids[triangles], ids[ends]), -1)

    def _on_rim(self, triangles: Ints) -> Bools:
        return np.isin(edge_keys(triangles, np.roll(triangles, -1, axis=1)), self._rim_keys)

    def add_points(self, triangles: Ints, excess: Floats) -> None:
        """Add a point for each failing triangle: on its worst edge that is no rim, or else in its middle."""
        failing = excess.max(axis=1, initial=0) > 1
        if not failing.any():
            return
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
        lattice, in_band = self._lattice, self._in_band()
        if not in_band.any():
            return np.zeros((0, 3), dtype=np.intp)
        edges = self._fixed_edges()
        loose = self.corners(lattice.cells[in_band]).ravel()
        extra = np.arange(self._first_extra, self._count)
        triangles = self._delaunay(np.append(loose[self._is_used.flat[loose]], extra), edges)
        centers = self.uv(triangles).mean(axis=1)
        wanted = in_band[lattice.owner_at(lattice.steps(centers))]
        return triangles[wanted][is_inside(*self._polygon, centers[wanted])]

    def refine(self, triangles: Ints, failing: Ints, excess: Floats) -> tuple[Ints, Ints]:
        """Add points for the `failing` triangles. Returns those that stay, and new ones round the points."""
        was_quad, first_new = self.is_quad(), self._count
        self.add_points(failing, excess)
        opened = self.corners(self._lattice.cells[was_quad & ~self.is_quad()])
        is_near = np.zeros(self._count, dtype=bool)
        is_near[failing] = is_near[opened] = True
        goes = is_near[triangles].any(axis=1)
        sides = np.concatenate([_sides(triangles[goes]), _sides(opened)])
        _, firsts, counts = np.unique(edge_keys(*sides.T), return_index=True, return_counts=True)
        border = sides[firsts[counts == 1]]
        is_near[sides] = is_near[first_new:] = True
        fixed = self._fixed_edges()
        edges = np.concatenate([border, fixed[is_near[fixed].all(axis=1)]])
        fresh = self._delaunay(np.flatnonzero(is_near), edges)
        starts, ends = self.uv(border.T)
        return triangles[~goes], fresh[is_inside(starts, ends, self.uv(fresh).mean(axis=1))]

    @property
    def _count(self) -> int:
        return self._first_extra + len(self.extra)

    def _in_band(self) -> Bools:
        """The cells that hold triangles."""
        return self._is_open | (self._is_kept & self._has_more_corners)

    def _fixed_edges(self) -> Ints:
        """The rim, and the sides of whole cells in or beside the band, which fence it off."""
        fences = self._is_kept & ~self._is_open & self._beside(self._in_band())
        return np.concatenate([self._rim_edges, _sides(self.corners(self._lattice.cells[fences]))])

    def _delaunay(self, points: Ints, edges: Ints) -> Ints:
        """Triangles over `points` and the ends of `edges`, that cross no edge and no joint."""
        edges = edges[np.unique(edge_keys(*edges.T), return_index=True)[1]]
        points = np.union1d(points, edges)
        guides, guide_edges = self._guides()
        plane = np.concatenate([self._lattice.to_plane(self.uv(points)), guides])
        edges = np.searchsorted(points, edges[edges[:, 0] != edges[:, 1]])
        triangles, added = delaunay(plane, np.concatenate([edges, guide_edges + len(points)]))
        numbers = np.concatenate([points, np.full(len(guides), -1), self._count + np.arange(len(added))])
        self.extra = np.concatenate([self.extra, self._lattice.from_plane(added)])
        triangles = numbers[triangles]
        return triangles[(triangles >= 0).all(axis=1)]

    def _beside(self, chosen: Bools) -> Bools:
        """The chosen cells, and all that share a side with one."""
        owners, result = self._lattice.owners, chosen.copy()
        is_chosen = chosen[owners]
        for cells, marks in ((owners, is_chosen), (owners.T, is_chosen.T)):
            result[cells[1:][marks[:-1]]] = result[cells[:-1][marks[1:]]] = True
        return result

    def _guides(self) -> tuple[Floats, Ints]:
        """Points outside the frame: the ends of an edge along each joint, and four that make the hull."""
        points = []
        for axis, joints in enumerate(self._lattice.joints):
            ends = np.empty((len(joints), 2, 2))
            ends[..., axis] = self._lattice.to_plane(np.column_stack([joints, joints]))[:, axis, None]
            ends[..., 1 - axis] = -1, 1
            points.append(ends.reshape(-1, 2))
        lines = np.concatenate(points)
        return np.concatenate([lines, 1.5 * _DIAGONALS]), np.arange(len(lines)).reshape(-1, 2)


def _pinches(outline: Outline, ids: Ints) -> Ints:
    """For each vertex, the one that stands for it: itself, but where the outline touches itself."""
    if len(np.unique(ids)) == len(ids):
        return np.arange(len(ids))
    # Vertices on the lattice come first, and so stand for the others.
    order = np.argsort(outline.crossings < 0, kind="stable")
    places = np.pad(outline.uv / np.ptp(outline.rim.frame, axis=1), ((0, 0), (0, 1)))
    # No vertex may be moved onto, off or over a joint.
    zones = [
        j.searchsorted(t) + j.searchsorted(t, "right") for j, t in zip(outline.lattice.joints, outline.uv.T)
    ]
    groups = np.unique(np.column_stack([ids, *zones]), axis=0, return_inverse=True)[1].ravel()
    same = np.empty(len(ids), dtype=np.intp)
    same[order] = order[clusters(places[order], np.full(len(ids), _PINCH), groups[order])]
    return np.where(outline.crossings < 0, same, np.arange(len(ids)))


def _sides(faces: Ints) -> Ints:
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)

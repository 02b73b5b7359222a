"""Making the outlines of patches agree wherever they share a border.

Vertices that coincide are welded. Every other vertex that lies on a neighbour's true rim is put into that
neighbour's outline, before any face is made, so there are no cracks and no T-junctions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, dots, lengths
from ..geometry.normals import centered
from ..geometry.proximity import clusters, overlapping_boxes
from .outline import Outline


@dataclass(frozen=True, eq=False)
class Borders:
    """The vertices of all outlines, one patch after another. Segment k starts at vertex k."""

    patches: Sequence[NURBPatch]
    outlines: Sequence[Outline]
    # (patches + 1,): where each patch's vertices start.
    offsets: Ints
    owners: Ints
    following: Ints
    on_frame: Bools
    positions: Floats
    # (patches,): how far apart two points may be and still count as one.
    tolerances: Floats
    # (2, patches, 3): the low and the high corner of a box round each patch.
    boxes: Floats

    @cached_property
    def chords(self) -> Floats:
        return lengths(self.positions.take(self.following, axis=0) - self.positions)

    @cached_property
    def spacing(self) -> Floats:
        """The longer of the two chords at each vertex."""
        result = self.chords.copy()
        result[self.following] = np.maximum(result[self.following], self.chords)
        return result


@dataclass(frozen=True, eq=False)
class Seams:
    # For each vertex of the borders, the lowest one that it is welded to.
    ids: Ints
    # The outlines that have changed, by patch, each with the ids of its vertices.
    changed: dict[int, tuple[Outline, Ints]]

    def same_as(self, other: Seams) -> bool:
        """Whether faces made for `other` serve as well: equal welds, at parameters equal but for rounding."""
        return (
            np.array_equal(self.ids, other.ids)
            and self.changed.keys() == other.changed.keys()
            and all(
                np.array_equal(ids, other.changed[patch][1])
                and np.allclose(outline.s, other.changed[patch][0].s, rtol=0, atol=1e-9)
                for patch, (outline, ids) in self.changed.items()
            )
        )


def stitch(borders: Borders, joins_patches: bool, is_regular: Bools) -> Seams:
    """Seams and poles within a patch are always closed; those between patches if `joins_patches`.

    A patch that `is_regular` has the same vertices on opposite sides, and need not be matched with itself.
    """
    reach = borders.tolerances[borders.owners]
    ids = clusters(borders.positions, reach, None if joins_patches else borders.owners)
    if is_regular.all() and not (joins_patches and len(is_regular) > 1):
        return Seams(ids, {})
    segments = _unmatched(ids, ids[borders.following])
    segments = segments[_may_touch(borders, segments, is_regular)]
    segment, vertex = _candidates(borders, ids, segments)
    host, guest = borders.owners[segment], borders.owners[vertex]
    allowed = np.where(host == guest, ~is_regular[host], joins_patches)
    segment, vertex = segment[allowed], vertex[allowed]
    # One vertex speaks for all that are welded to it.
    _, distinct = np.unique(segment * len(ids) + ids[vertex], return_index=True)
    segment, vertex = segment[distinct], vertex[distinct]
    s, distance = np.zeros((2, len(segment)))
    for patch, part in _by_owner(borders.owners[segment]):
        local = segment[part] - borders.offsets[patch]
        s[part], distance[part] = _project(
            borders.patches[patch], borders.outlines[patch], local, borders.positions[vertex[part]]
        )
    lies_on = distance <= np.minimum(reach[segment], reach[vertex])
    return _merged(borders, ids, segment[lies_on], vertex[lies_on], s[lies_on])


def _by_owner(owners: Ints) -> list[tuple[int, slice]]:
    """The runs of a sorted array."""
    values, starts = np.unique(owners, return_index=True)
    return list(zip(values.tolist(), map(slice, starts, [*starts[1:], len(owners)])))


def edge_keys(starts: Ints, ends: Ints) -> Ints:
    """One number for each edge, the same in either direction."""
    return np.minimum(starts, ends).astype(np.int64) << 32 | np.maximum(starts, ends)


def _unmatched(starts: Ints, ends: Ints) -> Ints:
    """The segments that have some length and may yet need a twin."""
    is_welded = np.bincount(starts) > 1
    is_alone = starts != ends
    paired = np.flatnonzero(is_welded[starts] & is_welded[ends])
    keys = edge_keys(starts[paired], ends[paired])
    order = np.argsort(keys)
    twins = np.flatnonzero(np.diff(keys[order]) == 0)
    is_alone[paired[order[twins]]] = is_alone[paired[order[twins + 1]]] = False
    # Twins between two loose ends may be the two sides of a lens, with a third patch between them.
    is_loose = np.zeros(len(is_welded), dtype=bool)
    is_loose[starts[is_alone]] = is_loose[ends[is_alone]] = True
    return np.flatnonzero(is_loose[starts] & is_loose[ends] & (starts != ends))


def _may_touch(borders: Borders, segments: Ints, is_regular: Bools) -> Bools:
    """A quick test by whole patches, which spares those that stand alone the search by segments."""
    owners = borders.owners[segments]
    patches = np.flatnonzero(np.bincount(owners))
    reach = borders.tolerances[patches, None]
    boxes = borders.boxes[0, patches] - reach, borders.boxes[1, patches] + reach
    first, second = overlapping_boxes(*boxes, *boxes)
    has_company = ~is_regular
    has_company[patches[first[first != second]]] = True
    return has_company[owners]


def _candidates(borders: Borders, ids: Ints, segments: Ints) -> tuple[Ints, Ints]:
    """Pairs of a segment and a loose vertex near enough to lie on its arc."""
    if not len(segments):
        return segments, segments
    vertices = np.union1d(segments, borders.following[segments])
    starts, ends = borders.positions[segments], borders.positions[borders.following[segments]]
    # Round a trim's hairpin bend an arc is far longer than its chord, but not than the chords beside it.
    beside = np.maximum(borders.spacing[segments], borders.spacing[borders.following[segments]])
    chords = np.where(borders.on_frame[segments], borders.chords[segments], beside)
    reach = borders.tolerances[borders.owners[segments]]
    middles, radii = (starts + ends) / 2, (0.6 * chords + reach)[:, None]
    points = borders.positions[vertices]
    near, which = overlapping_boxes(middles - radii, middles + radii, points, points)
    segment, vertex = segments[near], vertices[which]
    apart = (ids[vertex] != ids[segment]) & (ids[vertex] != ids[borders.following[segment]])
    near, which, segment, vertex = near[apart], which[apart], segment[apart], vertex[apart]
    inside = lengths(points[which] - middles[near]) <= radii[near, 0]
    return segment[inside], vertex[inside]


def _project(patch: NURBPatch, outline: Outline, segments: Ints, points: Floats) -> tuple[Floats, Floats]:
    """The nearest parameter to each point on the true arc of its segment, and the distance to it."""
    # Tangents are taken by differences, which lose digits on a model far from the origin.
    net, origin = centered(patch.control_points)
    patch, points = patch.with_control_points(net), points - origin

    def path(s: Floats) -> Floats:
        return patch.evaluate(*outline.rim.evaluate(s.ravel()).T).reshape(*s.shape, 3)

    distinct, which = np.unique(segments, return_inverse=True)
    trials = np.linspace(outline.s[distinct], outline.s_ends[distinct], 9, axis=1)
    arcs = path(trials)
    s, distance = np.zeros(len(points)), np.full(len(points), np.inf)
    gaps = lengths(arcs[which] - points[:, None])
    near = np.flatnonzero(gaps.min(axis=1) <= lengths(np.diff(arcs, axis=1)).max(axis=1)[which])
    nearest = np.clip(gaps[near].argmin(axis=1) + np.array([[-1], [0], [1]]), 0, 8)
    low, t, high = trials[which[near], nearest]
    step = np.where(nearest[1] < 4, 1e-5, -1e-5) * (high - low)
    for _ in range(24):
        if not len(near):
            break
        here, beside = path(np.array([t, t + step]))
        tangent, offset = (beside - here) / step[:, None], points[near] - here
        s[near], distance[near] = t, lengths(offset)
        move = dots(offset, tangent) / np.maximum(dots(tangent, tangent), 1e-300)
        # The speed jumps from span to span, so Newton's steps are kept within a shrinking bracket.
        low, high = np.where(move > 0, (t, high), (low, t))
        t = np.where((low < t + move) & (t + move < high), t + move, (low + high) / 2)
        # A point that is plainly off the arc needs no more digits.
        busy = np.minimum(np.abs(move), high - low) > 1e-5 * np.abs(step)
        busy &= np.abs(move) * lengths(tangent) > 0.01 * distance[near]
        near, t, low, high, step = near[busy], t[busy], low[busy], high[busy], step[busy]
    within = (s > outline.s[segments]) & (s < outline.s_ends[segments])
    return s, np.where(within, distance, np.inf)


def _merged(borders: Borders, ids: Ints, segment: Ints, vertex: Ints, s: Floats) -> Seams:
    """Each `vertex` put into the outline of its `segment` at `s`, unless it can be done without."""
    if not len(segment):
        return Seams(ids, {})
    is_dropped = _redundant(borders, ids, segment, vertex)
    needed = ~is_dropped[vertex]
    segment, vertex, s = segment[needed], vertex[needed], s[needed]
    guests = dict(_by_owner(borders.owners[segment]))
    changed = {}
    for patch in np.union1d(borders.owners[segment], borders.owners[is_dropped]).tolist():
        outline, part = borders.outlines[patch], guests.get(patch, slice(0))
        own = slice(borders.offsets[patch], borders.offsets[patch + 1])
        stays = ~is_dropped[own]
        all_s = np.append(outline.s[stays], s[part])
        order = np.argsort(all_s)
        stitched = Outline(outline.rim, outline.lattice, all_s[order], np.zeros(len(order), dtype=bool))
        changed[patch] = stitched, np.append(ids[own][stays], ids[vertex[part]])[order]
    return Seams(ids, changed)


def _redundant(borders: Borders, ids: Ints, segment: Ints, vertex: Ints) -> Bools:
    """Free vertices on a neighbour's segment that is short enough to serve both patches.

    Without them, a shared rim has one patch's vertices, and not the uneven union of two sets.
    """
    owners, following, on_frame = borders.owners, borders.following, borders.on_frame
    is_free = np.concatenate([outline.is_free for outline in borders.outlines])
    rank = np.argsort(np.argsort([-np.prod(outline.lattice.shape) for outline in borders.outlines]))
    host, guest = owners[segment], owners[vertex]
    present = np.append(owners * len(ids) + ids, host * len(ids) + ids[vertex])
    shares_ends = np.isin(guest * len(ids) + ids[[segment, following[segment]]], present).all(axis=0)
    yields = is_free[vertex] & (np.bincount(ids)[ids[vertex]] == 1) & ~on_frame[vertex]
    yields &= (host != guest) & (on_frame[segment] | (rank[host] < rank[guest]))
    result = np.zeros(len(ids), dtype=bool)
    result[vertex[yields & shares_ends & (borders.chords[segment] <= 1.3 * borders.spacing[vertex])]] = True
    return result

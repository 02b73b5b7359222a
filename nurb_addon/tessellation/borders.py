"""The outlines of all patches in space, and which of their vertices lie on which arcs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, dots, lengths
from ..geometry.evaluation import patch_sums
from ..geometry.normals import centered
from ..geometry.proximity import overlapping_boxes
from .outline import Outline

# A patch's own seams and poles are closed within this share of its size when welding is off.
_OWN_SEAMS = 1e-6
# The weld tolerance never exceeds this share of a patch's size, lest a small patch melt away.
_LARGEST_WELD = 0.01
_PAIRS_AT_ONCE = 20_000


def stacked_nets(patches: Sequence[NURBPatch]) -> Floats:
    return np.array([patch.control_points for patch in patches])


class Family:
    """Patches with the same knots and the same outline."""

    def __init__(self, outline: Outline, patches: Sequence[NURBPatch]) -> None:
        self.outline, self.patches, self.nets = outline, patches, stacked_nets(patches)
        self.bases = patches[0].u_basis, patches[0].v_basis

    def positions(self) -> Floats:
        """(patches * vertices, 3)."""
        count, rows, columns, _ = self.nets.shape
        u, v = self.outline.uv.T
        if 4 * count > rows * columns:
            # With many small nets it pays to find the weight of each control point once.
            table = patch_sums(*self.bases, np.eye(rows * columns).reshape(rows, columns, -1), u, v)[0, 0]
            sums = self.nets.transpose(3, 0, 1, 2).reshape(4 * count, -1) @ table
        else:
            sums = patch_sums(*self.bases, self.nets.transpose(1, 2, 3, 0).reshape(rows, columns, -1), u, v)
        sums = sums.reshape(4, -1)
        return (sums[:3] / sums[3]).T.copy()

    def box(self) -> Floats:
        """(2, patches, 3): the low and the high corner round each patch's control points."""
        planes = np.ascontiguousarray(self.nets.reshape(len(self.nets), -1, 4).T)
        points = planes[:3] / planes[3]
        return np.array([points.min(axis=1).T, points.max(axis=1).T])

    def is_at_knots(self) -> Bools:
        """Which vertices of the outline are at a knot in both u and v."""
        in_u, in_v = (np.isin(t, basis.breaks) for t, basis in zip(self.outline.uv.T, self.bases))
        return in_u & in_v

    def project(self, segments: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The nearest parameter to each point on the true arc of its segment, and the distance to it."""
        outline = self.outline
        distinct, which = np.unique(segments, return_inverse=True)
        patches, distinct = np.divmod(distinct, len(outline.s))
        # Tangents are taken by differences, which lose digits on a model far from the origin.
        nets, origins = centered(self.nets)
        points = points - origins[patches[which]]

        def path(s: Floats, patch: Ints) -> Floats:
            (u, v), each = outline.rim.evaluate(s.ravel()).T, np.broadcast_to(patch, s.shape).ravel()
            sums = patch_sums(*self.bases, nets, u, v, which=each)[0, 0]
            return (sums[:3] / sums[3]).T.reshape(*s.shape, 3)

        trials = np.linspace(outline.s[distinct], outline.s_ends[distinct], 9, axis=1)
        arcs = path(trials, patches[:, None])
        s, distance = np.zeros(len(points)), np.full(len(points), np.inf)
        gaps = lengths(arcs[which] - points[:, None])
        near = np.flatnonzero(gaps.min(axis=1) <= lengths(np.diff(arcs, axis=1)).max(axis=1)[which])
        nearest = np.clip(gaps[near].argmin(axis=1) + np.array([[-1], [0], [1]]), 0, 8)
        low, t, high = trials[which[near], nearest]
        step = np.where(nearest[1] < 4, 1e-5, -1e-5) * (high - low)
        for _ in range(24):
            if not len(near):
                break
            here, beside = path(np.array([t, t + step]), patches[which[near]])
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
        return s, np.where((s > trials[which, 0]) & (s < trials[which, -1]), distance, np.inf)


@dataclass(frozen=True, eq=False)
class Borders:
    """The vertices of all outlines, one patch after another. Segment k starts at vertex k."""

    families: Sequence[Family]
    # The share of the model's size within which two points count as one.
    weld: float

    @cached_property
    def outlines(self) -> list[Outline]:
        return [family.outline for family in self.families for _ in family.patches]

    @cached_property
    def _counts(self) -> Ints:
        sizes = [(len(family.outline.s), len(family.patches)) for family in self.families]
        return np.repeat(*np.transpose(sizes))

    @cached_property
    def offsets(self) -> Ints:
        """(patches + 1,): where each patch's vertices start."""
        return np.append(0, np.cumsum(self._counts))

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self._counts)), self._counts)

    def tiled(self, values_of: Callable[[Family], np.ndarray]) -> np.ndarray:
        """A value for each vertex, from one for each vertex of each family's outline."""
        return np.concatenate([np.tile(values_of(family), len(family.patches)) for family in self.families])

    @cached_property
    def following(self) -> Ints:
        return self.tiled(lambda family: family.outline.following) + np.repeat(
            self.offsets[:-1], self._counts
        )

    @cached_property
    def on_frame(self) -> Bools:
        return self.tiled(lambda family: family.outline.on_frame)

    @cached_property
    def positions(self) -> Floats:
        return np.concatenate([family.positions() for family in self.families])

    @cached_property
    def boxes(self) -> Floats:
        return np.concatenate([family.box() for family in self.families], axis=1)

    @cached_property
    def tolerances(self) -> Floats:
        """(patches,): how far apart two points may be and still count as one."""
        low, high = self.boxes
        sizes, whole = lengths(high - low), lengths(high.max(axis=0) - low.min(axis=0))
        return np.minimum(self.weld * whole, _LARGEST_WELD * sizes) if self.weld else _OWN_SEAMS * sizes

    def chords(self, segments: Ints) -> Floats:
        ends = (self.positions.take(vertices, axis=0) for vertices in (segments, self.following[segments]))
        return lengths(np.subtract(*ends))

    def spacing(self, vertices: Ints) -> Floats:
        """The longer of the two chords at each of `vertices`."""
        previous = np.empty_like(self.following)
        previous[self.following] = np.arange(len(previous))
        return np.maximum(self.chords(vertices), self.chords(previous[vertices]))

    def near_arcs(self, segments: Ints, vertices: Ints) -> tuple[Ints, Ints]:
        """Pairs of a segment and a vertex near enough to lie on its arc."""
        ends, chords = self.following[segments], self.chords(segments)
        # Round a trim's hairpin bend an arc is far longer than its chord, but not than the chords beside it.
        inner = np.flatnonzero(~self.on_frame[segments])
        chords[inner] = self.spacing(np.append(segments[inner], ends[inner])).reshape(2, -1).max(axis=0)
        middles = (self.positions.take(segments, axis=0) + self.positions.take(ends, axis=0)) / 2
        radii, points = (
            (0.6 * chords + self.tolerances[self.owners[segments]])[:, None],
            self.positions[vertices],
        )
        near, which = overlapping_boxes(middles - radii, middles + radii, points, points)
        inside = lengths(points.take(which, axis=0) - middles.take(near, axis=0)) <= radii[near, 0]
        return segments[near[inside]], vertices[which[inside]]

    def on_arcs(self, segment: Ints, vertex: Ints) -> tuple[Ints, Ints, Floats]:
        """Of pairs sorted by segment, those whose vertex lies on the true arc; and at what parameter."""
        s, distance = np.zeros((2, len(segment)))
        firsts = self.offsets[np.cumsum([0, *(len(family.patches) for family in self.families)])]
        for family, first, (start, end) in zip(self.families, firsts, pairwise(segment.searchsorted(firsts))):
            for block in range(start, end, _PAIRS_AT_ONCE):
                part = slice(block, min(block + _PAIRS_AT_ONCE, end))
                s[part], distance[part] = family.project(segment[part] - first, self.positions[vertex[part]])
        lies_on = distance <= self.tolerances[self.owners[[segment, vertex]]].min(axis=0)
        return segment[lies_on], vertex[lies_on], s[lies_on]

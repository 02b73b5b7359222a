"""The vertices along a patch's rim."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, first_change, subdivided
from ..geometry.clipping import OVERSHOOT
from .gauges import Gauge
from .lattice import Lattice
from .limits import Budget
from .paths import sample_path, spaced, turning
from .rim import HAIR, Rim

# A dense polyline that stands for a curve may lose vertices in the Deviation style, but no real corner.
_SLIGHT_TURN, _NO_TURN = np.radians(5), 1e-4


@dataclass(frozen=True, eq=False)
class Outline:
    """Closed polygons through points of a rim. Segment k runs from vertex k to `following[k]`."""

    rim: Rim
    lattice: Lattice
    s: Floats
    # Whether a vertex could lie elsewhere just as well: it is no corner, and no part of the lattice.
    is_free: Bools

    def with_vertices(self, s: Floats) -> Outline:
        """With more vertices, none of them free."""
        both = np.union1d(self.s, s)
        return Outline(self.rim, self.lattice, both, np.isin(both, self.s[self.is_free]) & ~np.isin(both, s))

    @cached_property
    def uv(self) -> Floats:
        """Vertices within rounding error of the frame, a joint or (on the frame) a line lie exactly on it."""
        uv, frame = self.rim.evaluate(self.s), self.rim.frame
        slack = OVERSHOOT * np.ptp(frame, axis=1)
        for axis in (0, 1):
            if len(joints := self.lattice.joints[axis]):
                hair = min(HAIR * np.ptp(frame[axis]), 0.01 * np.diff(joints).min(initial=np.inf))
                uv[:, axis] = _snapped(uv[:, axis], joints, hair)
            uv[:, axis] = _snapped(uv[:, axis], frame[axis], 2 * slack[axis])
        on_frame = (uv[:, :, None] == frame).any(axis=(1, 2))
        for axis in (0, 1):
            uv[on_frame, axis] = _snapped(uv[on_frame, axis], self.lattice.lines[axis], 2 * slack[axis])
        return uv

    @cached_property
    def _loop_ends(self) -> Floats:
        stops = np.flatnonzero(self.rim.is_stop)
        return stops[np.searchsorted(stops, self.s, "right")].astype(np.float64)

    @cached_property
    def s_ends(self) -> Floats:
        return np.minimum(np.append(self.s[1:], np.inf), self._loop_ends)

    @cached_property
    def following(self) -> Ints:
        loop_starts = np.searchsorted(self._loop_ends, self._loop_ends)
        return np.where(self.s_ends == self._loop_ends, loop_starts, np.arange(1, len(self.s) + 1))

    @cached_property
    def on_frame(self) -> Bools:
        """Which segments run along the frame."""
        return self.rim.sides[self.s.astype(np.intp)] >= 0

    @cached_property
    def crossings(self) -> Ints:
        """For each vertex, its flat index among the lattice's crossings if it is a cell's corner, or -1."""
        (u, v), (rows, columns) = self.lattice.lines, self.lattice.shape
        i, j = np.searchsorted(u[:-1], self.uv[:, 0]), np.searchsorted(v[:-1], self.uv[:, 1])
        exact = (u[i] == self.uv[:, 0]) & (v[j] == self.uv[:, 1]) & self.lattice.is_corner[j, i]
        return np.where(exact & ((i % (columns - 1) == 0) | (j % (rows - 1) == 0)), j * columns + i, -1)

    @cached_property
    def is_plain(self) -> bool:
        """Whether this is just the border of a regular grid."""
        return bool(
            self.lattice.merged is None
            and len(self.s) == 2 * sum(self.lattice.shape) - 4
            and self.rim.is_stop.sum() == 1
            and self.on_frame.all()
            and (self.crossings >= 0).all()
        )


def _snapped(values: Floats, lines: Floats, slack: float) -> Floats:
    nearest = lines[np.searchsorted((lines[:-1] + lines[1:]) / 2, values)]
    return np.where(np.abs(values - nearest) <= slack, nearest, values)


def constant_outline(rim: Rim, lattice: Lattice, count: int) -> Outline:
    """Segments about as long as a cell, and `count` of them for every right angle that the rim turns by."""
    probes, fixed, segments, is_given = _demands(rim, lattice, _NO_TURN)
    if is_given.all():
        return _outline(rim, lattice, fixed, fixed)
    flat = rim.evaluate(probes) / np.ptp(rim.frame, axis=1)
    turns = turning(flat, np.isin(probes, fixed))
    segments = np.maximum(segments, 0.99 * count * turns / (np.pi / 2)) * ~is_given
    return _outline(rim, lattice, spaced(probes, segments, fixed), fixed)


def adaptive_outline(patch: NURBPatch, rim: Rim, lattice: Lattice, gauge: Gauge, budget: Budget) -> Outline:
    probes, fixed, segments, is_given = _demands(
        rim, lattice, _NO_TURN if gauge.measures_cells else _SLIGHT_TURN
    )

    def path(s: Floats) -> Floats:
        return patch.evaluate(*rim.evaluate(s).T)

    s = sample_path(path, probes, fixed, gauge, budget, segments, rim.is_skipped, is_given)
    return _outline(rim, lattice, s, fixed)


def _demands(rim: Rim, lattice: Lattice, least_turn: float) -> tuple[Floats, Floats, Floats, Bools]:
    """Probes; those that must be vertices; the cells passed between probes; and where no more are needed."""
    probes = rim.probes()
    fixed = np.union1d(rim.corners(least_turn), _side_vertices(rim, lattice))
    if (rim.is_stop | (rim.sides >= 0)).all():
        return fixed, fixed, np.zeros(len(fixed) - 1), np.ones(len(fixed) - 1, dtype=bool)
    # No cell may be stepped over, however long a span is.
    cells_passed = np.abs(np.diff(lattice.steps(rim.evaluate(probes)), axis=0)).max(axis=1)
    probes = subdivided(probes, np.where(_is_given(rim, probes), 1, cells_passed.astype(np.intp) + 1))
    crossings = _joint_crossings(rim, lattice, probes)
    crossings = crossings[np.abs(_snapped(crossings, fixed, np.inf) - crossings) > 1e-5]
    fixed = np.union1d(fixed, crossings)
    probes = np.union1d(_snapped(probes, fixed, 1e-4), fixed)
    uv = rim.evaluate(probes)
    segments = (np.abs(np.diff(uv, axis=0)) / lattice.cell_sizes((uv[:-1] + uv[1:]) / 2)).max(axis=1)
    return probes, fixed, segments, _is_given(rim, probes)


def _is_given(rim: Rim, probes: Floats) -> Bools:
    return (rim.is_stop | (rim.sides >= 0))[probes[:-1].astype(np.intp)]


def _side_vertices(rim: Rim, lattice: Lattice) -> Floats:
    """The parameters at which spans along the frame pass the corners of cells."""
    found = [np.zeros(0)]
    for span in np.flatnonzero(rim.sides >= 0):
        stays, end = divmod(int(rim.sides[span]), 2)
        lines = lattice.lines[1 - stays]
        slack = 2 * OVERSHOOT * (lines[-1] - lines[0])
        lines = lines[lattice.is_corner[-end] if stays else lattice.is_corner[:, -end]]
        start, stop = rim.points[span, [0, -1], 1 - stays]
        passed = lines[(lines > min(start, stop) + slack) & (lines < max(start, stop) - slack)]
        found.append(span + (passed - start) / ((stop - start) or 1))
    return np.concatenate(found)


def _joint_crossings(rim: Rim, lattice: Lattice, probes: Floats) -> Floats:
    """The parameters at which the rim passes from one side of a joint to the other."""
    found = [np.zeros(0)]
    for axis, joints in enumerate(lattice.joints):
        if not len(joints):
            continue
        # Just past the joint, so that a rim which runs along it with rounding error does not count.
        marks = joints + 1e-9 * np.ptp(rim.frame[axis])
        probes = _finer_near(rim, axis, joints, _finer_near(rim, axis, joints, probes))
        zone = np.searchsorted(marks, rim.evaluate(probes)[:, axis])
        step = np.flatnonzero((zone[:-1] != zone[1:]) & ~_is_given(rim, probes))
        is_past = partial(_is_past, rim, axis, marks[np.minimum(zone[step], zone[step + 1])])
        found.append(first_change(is_past, probes[step], probes[step + 1], 6, 32))
    crossings = np.sort(np.concatenate(found))
    return crossings[np.diff(crossings, prepend=-1) > 1e-6]


def _is_past(rim: Rim, axis: int, marks: Floats, s: Floats) -> Bools:
    return rim.evaluate(s.ravel())[:, axis].reshape(s.shape) > marks


def _finer_near(rim: Rim, axis: int, joints: Floats, probes: Floats) -> Floats:
    """More probes where the rim might pass a joint and come back between two of them."""
    values = rim.evaluate(probes)[:, axis]
    steps = np.pad(np.abs(np.diff(values)) * ~_is_given(rim, probes), 1)
    reach = np.maximum(steps[:-2], steps[2:]) - HAIR * np.ptp(rim.frame[axis])
    gaps = np.abs(_snapped(values, joints, np.inf) - values)
    return subdivided(probes, np.where(np.minimum(gaps[:-1], gaps[1:]) < reach, 8, 1))


def _outline(rim: Rim, lattice: Lattice, s: Floats, fixed: Floats) -> Outline:
    s = s[~rim.is_skipped(s)]
    return Outline(rim, lattice, s, ~np.isin(s, fixed))

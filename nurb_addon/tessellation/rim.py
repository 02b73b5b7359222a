"""The whole boundary of a patch's kept region, as one path in the (u, v) plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ..geometry import NURBPatch, refinement
from ..geometry.arrays import Bools, Floats, Ints, dots, lengths, subdivided, unit
from ..geometry.basis import bezier_basis
from ..geometry.clipping import OVERSHOOT
from ..geometry.loops import Domain, Loop, border_loop
from ..geometry.trims import check_loops, explicit_loops

# A gap between curves wider than this share of the domain is bridged by a line; a smaller one is closed
# within the last hundredth of the curve before it.
_WIDE_GAP = 2e-3
_CLOSING = 0.01
# A rim this near to a joint, as a share of the frame, is meant to be on it. CAD data misses by a little.
HAIR = 1e-5


@dataclass(frozen=True, eq=False)
class Rim:
    """Bezier spans of one order. Span k has the parameters k to k + 1.

    Each loop is followed by a stop: a span that stays at the loop's first point and is no part of the path.
    """

    nets: Floats
    gaps: Floats
    is_stop: Bools
    starts_curve: Bools
    # (2, 2): the ranges of u and v that hold the loops.
    frame: Floats

    def evaluate(self, s: Floats) -> Floats:
        span = s.astype(np.intp)
        t = s - span
        _, (values,) = bezier_basis(self.nets.shape[1]).evaluate(t)
        sums = np.einsum("om,mok->mk", values, self.nets[span])
        closing = np.maximum(t - 1 + _CLOSING, 0)[:, None] / _CLOSING
        return np.clip(sums[:, :2] / sums[:, 2:] + closing * self.gaps[span], *self.frame.T)

    def is_skipped(self, s: Floats) -> Bools:
        return self.is_stop[s.astype(np.intp)]

    @cached_property
    def points(self) -> Floats:
        return self.nets[..., :2] / self.nets[..., 2:]

    @cached_property
    def sides(self) -> Ints:
        """For a span that runs along the frame: 2 * axis + end of the coordinate that stays. Others: -1."""
        return np.where(self.is_stop, -1, _frame_sides(self.points, self.frame))

    def probes(self) -> Floats:
        counts = np.where(
            self.is_stop | (self.sides >= 0), 1, np.maximum(self.nets.shape[1], self._probes_a_span)
        )
        return subdivided(np.arange(len(self.nets), dtype=np.float64), counts[:-1])

    @property
    def _probes_a_span(self) -> Ints:
        curve = np.cumsum(self.starts_curve)
        return 48 // np.bincount(curve)[curve]

    def corners(self, least_turn: float) -> Floats:
        """The parameters where a curve or a side starts, or the path turns by more than `least_turn`."""
        legs = unit(np.diff(self.points, axis=1) / np.ptp(self.frame, axis=1))
        is_corner = self.starts_curve | (self.sides >= 0) | (np.roll(self.sides, 1) >= 0)
        is_corner[1:] |= dots(legs[:-1, -1], legs[1:, 0]) < np.cos(least_turn)
        return np.flatnonzero(is_corner).astype(np.float64)


@cache
def _elevation(order: int, higher: int) -> Floats:
    spline = bezier_basis(order), np.eye(order)
    for _ in range(higher - order):
        spline = refinement.elevate(*spline)
    return spline[1]


def rim_of(patch: NURBPatch) -> Rim | None:
    """None if the trims leave nothing."""
    if not patch.trim_loops:
        return _border_rim(patch.domain)
    check_loops(patch)
    loops = explicit_loops(patch)
    return _rim(loops, patch.domain, (patch.u_basis.joints, patch.v_basis.joints)) if loops else None


@lru_cache(maxsize=64)
def _border_rim(domain: Domain) -> Rim:
    return _rim((border_loop(domain),), domain, ())


def _rim(loops: tuple[Loop, ...], domain: Domain, joints: tuple[Floats, ...]) -> Rim:
    order = max(curve.order for loop in loops for curve in loop)
    extent = np.ptp(domain, axis=1)
    parts: list[Floats] = []
    stops = []
    for loop in loops:
        spans = [_elevation(c.order, order) @ refinement.bezier_spans(*c.along()) for c in loop]
        for net, following in zip(spans, spans[1:] + spans[:1]):
            ends = np.array([net[-1, -1] / net[-1, -1, 2], following[0, 0] / following[0, 0, 2]])
            parts.append(net)
            if lengths((ends[1] - ends[0])[:2] / extent) > _WIDE_GAP:
                parts.append(_elevation(2, order) @ ends[None])
        stops.append(len(parts))
        parts.append(np.tile(spans[0][0, 0], (1, order, 1)))
    nets = np.concatenate(parts)
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    starts_curve, is_stop = np.zeros((2, len(nets)), dtype=bool)
    starts_curve[firsts], is_stop[firsts[stops]] = True, True
    points = nets[..., :2] / nets[..., 2:]
    frame = _frame(points, domain, joints)
    # Each side of a curve becomes one evenly parametrised line, so that lattice lines are easily found on it.
    sides, chords = np.where(is_stop, -1, _frame_sides(points, frame)), points[:, -1] - points[:, 0]
    goes_on = (sides >= 0) & (sides == np.roll(sides, 1)) & (dots(chords, np.roll(chords, 1, axis=0)) > 0)
    kept = np.flatnonzero(starts_curve | ~goes_on)
    points[kept, -1] = points[np.append(kept[1:], len(nets)) - 1, -1]
    nets, points, is_stop, starts_curve = nets[kept], points[kept], is_stop[kept], starts_curve[kept]
    on_frame = sides[kept] >= 0
    points[on_frame] = _elevation(2, order) @ points[on_frame][:, [0, -1]]
    nets[on_frame, :, :2], nets[on_frame, :, 2] = points[on_frame], 1
    gaps = (np.roll(points[:, 0], -1, axis=0) - points[:, -1]) * ~is_stop[:, None]
    return Rim(nets, gaps, is_stop, starts_curve, frame)


def _frame(points: Floats, domain: Domain, joints: tuple[Floats, ...]) -> Floats:
    """The box round the points, without the hair by which they may pass a joint or miss the border."""
    frame = np.column_stack([points.min(axis=(0, 1)), points.max(axis=(0, 1))])
    reaches_border = (frame - domain) * (1, -1) < OVERSHOOT * np.ptp(domain, axis=1)[:, None]
    frame = np.where(reaches_border, domain, frame)
    for ends, lines in zip(frame, joints):
        (low, high), hair = ends, HAIR * np.ptp(ends)
        ends[:] = lines[lines < low + hair].max(initial=low), lines[lines > high - hair].min(initial=high)
    return frame


def _frame_sides(points: Floats, frame: Floats) -> Ints:
    distances = ((points[..., None] - frame) * (1, -1)).max(axis=1) / np.ptp(frame, axis=1)[:, None]
    is_on = distances.reshape(-1, 4) <= OVERSHOOT
    return np.where(is_on.any(axis=1), is_on.argmax(axis=1), -1)

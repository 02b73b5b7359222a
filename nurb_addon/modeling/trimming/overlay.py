"""A patch's kept region overlaid with a cutter, by Weiler and Atherton's walk along two sets of curves.

The old rims and the cutter's contours are cut where they cross, and linked anew. Old rims keep their exact
curves, so a patch stays joined to its neighbours.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...errors import NURBError
from ...geometry import NURBPatch, TrimCurve
from ...geometry.arrays import Bools, Floats, first_change, lengths, subdivided, unit
from ...geometry.loops import Loop, loop_outline, outline_parameters, polygon_area
from ...geometry.nesting import nesting
from ...geometry.queries import closest_point
from ...geometry.trims import check_loops, explicit_loops, is_kept
from ..vectors import point_text
from .cutters import Cutter
from .tracing import contours, first_lines, smoothed, speeds

# Rims are tested this many tolerances inside the kept region, which settles those that lie in the wall.
_INSET = 4


class _Crossing(NamedTuple):
    rim: int
    s: float  # The number of the rim's curve, plus the share of its domain.
    enters: bool
    contour: int
    t: float


class _Boundary(NamedTuple):
    """One loop round what is both kept and covered: through crossings, or a whole rim or contour."""

    loop: Loop
    crossings: tuple[_Crossing, ...] = ()
    rim: int | None = None
    contour: int | None = None


@dataclass(frozen=True, eq=False)
class Piece:
    """A connected part of a patch that the cutter covers."""

    overlay: Overlay
    boundaries: Sequence[_Boundary]

    @cached_property
    def patch(self) -> NURBPatch:
        return self.overlay.patch.with_trim_loops(boundary.loop for boundary in self.boundaries)

    def old_rims(self) -> list[Floats]:
        """Polylines in space along the rims that it had before, where it may join other pieces."""
        overlay, loops = self.overlay, []
        for boundary in self.boundaries:
            loops += [boundary.loop] if boundary.rim is not None else []
            loops += map(overlay.rim_between, boundary.crossings[::2], boundary.crossings[1::2])
        return [_in_space(overlay.patch, _on_loop(loop, overlay.samples(loop))) for loop in loops if loop]


class Overlay:
    def __init__(self, patch: NURBPatch, cutter: Cutter) -> None:
        check_loops(patch)
        self.patch, self.cutter, self.rims = patch, copy(cutter), explicit_loops(patch)
        for attempts_left in (2, 1, 0):
            self.contours, self._exact = contours(patch, self.cutter)
            try:
                self.pieces = self._pieces(self._boundaries())
                break
            except NURBError:
                if not attempts_left:
                    raise
                # Rims and contours disagree where a sliver is thinner than the samples are apart.
                self.cutter.resolution /= 3

    def only(self, pieces: Iterable[Piece]) -> list[Loop]:
        """The loops round `pieces`."""
        loops: list[Loop] = []
        for boundary in (boundary for piece in pieces for boundary in piece.boundaries):
            if boundary.contour is not None:
                loops.append((self._finished(self.contours[boundary.contour]),))
            else:
                loops.append(self._through(boundary.crossings, True) if boundary.crossings else boundary.loop)
        return loops

    def without(self, pieces: Iterable[Piece]) -> list[Loop]:
        """The loops round what is left when `pieces` are taken away."""
        boundaries = [boundary for piece in pieces for boundary in piece.boundaries]
        crossings = [crossing for boundary in boundaries for crossing in boundary.crossings]
        touched = {boundary.rim for boundary in boundaries} | {crossing.rim for crossing in crossings}
        back = {
            end: start
            for boundary in boundaries
            for start, end in zip(boundary.crossings[1::2], boundary.crossings[2::2] + boundary.crossings[:1])
        }
        whole = [self.contours[boundary.contour] for boundary in boundaries if boundary.contour is not None]
        return [
            *(self._through(cycle, True) for cycle in _cycles(crossings, back, enters=False)),
            *(rim for index, rim in enumerate(self.rims) if index not in touched),
            *((self._finished(contour).reverse(),) for contour in whole),
        ]

    def samples(self, loop: Loop) -> Floats:
        """Places along a loop, close together where it comes near the cutter."""
        shares = [(outline_parameters(c)[:-1] - c.domain[0]) / np.ptp(c.domain) for c in loop]
        s = np.concatenate([*(number + share for number, share in enumerate(shares)), [len(loop)]])
        cells = np.abs(np.diff(_on_loop(loop, s), axis=0)) / np.ptp(self.patch.domain, axis=1)
        s = subdivided(s, 1 + (cells @ [len(lines) for lines in first_lines(self.patch)]).astype(np.intp))
        for _ in range(20):
            local = self.cutter.local(_in_space(self.patch, _on_loop(loop, s)))
            steps = lengths(np.diff(local, axis=0))
            coarse = (steps > self.cutter.resolution / 8) & (self.cutter.clearance(local[1:]) <= 2 * steps)
            # A gap between two curves never gets shorter.
            coarse &= np.diff(s) > 1e-9
            if not coarse.any():
                break
            s = subdivided(s, 1 + 3 * coarse)
        return s

    def rim_between(self, start: _Crossing, end: _Crossing) -> Loop:
        rim = self.rims[start.rim]
        stop = end.s if end.s > start.s else end.s + len(rim)
        parts = []
        for number in range(int(start.s), int(stop) + 1):
            curve, shares = rim[number % len(rim)], np.clip([start.s - number, stop - number], 0, 1)
            if np.ptp(shares) == 1:
                parts.append(curve)
            elif np.ptp(shares) > 1e-8:
                parts.append(curve.segment(*np.interp(shares, (0, 1), curve.domain)))
        return tuple(parts)

    def _boundaries(self) -> list[_Boundary]:
        crossings, boundaries = [], []
        for index, rim in enumerate(self.rims):
            found, is_covered = self._crossings(index)
            crossings += found
            if is_covered and not found:
                boundaries.append(_Boundary(rim, rim=index))
        onward: dict[_Crossing, _Crossing] = {}
        for index, contour in enumerate(self.contours):
            met = sorted((c for c in crossings if c.contour == index), key=lambda crossing: crossing.t)
            onward.update(zip(met, met[1:] + met[: contour.is_closed]))
            if not met and self._lies_on_kept(contour):
                boundaries.append(_Boundary((contour,), contour=index))
        for crossing in crossings:
            if not crossing.enters and not (crossing in onward and onward[crossing].enters):
                raise self._grazing(self._place(crossing))
        cycles = _cycles(crossings, onward, enters=True)
        return [*(_Boundary(self._through(cycle, False), cycle) for cycle in cycles), *boundaries]

    def _pieces(self, boundaries: Sequence[_Boundary]) -> list[Piece]:
        outlines = [loop_outline(boundary.loop) for boundary in boundaries]
        is_outer = np.array([polygon_area(outline) > 0 for outline in outlines], dtype=bool)
        owner = np.where(is_outer, np.arange(len(outlines)), nesting(outlines)[0])
        return [
            Piece(
                self,
                [boundaries[outer], *(boundaries[i] for i in np.flatnonzero((owner == outer) & ~is_outer))],
            )
            for outer in np.flatnonzero(is_outer)
        ]

    def _beside(self, loop: Loop, s: Floats, side: int = 1) -> Floats:
        """Parameters a little to the left of a loop, or to its right for a `side` of -1."""
        uv = _on_loop(loop, s.ravel())
        scale = speeds(self.patch, uv)
        leftward = unit(_on_loop(loop, s.ravel(), 1) * scale)[:, ::-1] * (-side, side)
        most = 1e-3 * np.ptp(self.patch.domain, axis=1)
        return (uv + leftward * np.minimum(_INSET * self.cutter.tolerance / scale, most)).reshape(*s.shape, 2)

    def _lies_on_kept(self, contour: TrimCurve) -> bool:
        s = (np.arange(15) + 0.4142) / 15
        uv = np.array([self._beside((contour,), s, side) for side in (1, -1)])
        held = np.clip(uv, *np.transpose(self.patch.domain))
        within = (held == uv).all(axis=(0, 2))
        if not within.any():
            return False
        is_on = (within & is_kept(self.patch, held[..., 0], held[..., 1]).all(axis=0)).mean() > 0.5
        if is_on and not contour.is_closed:
            if (
                lengths(np.diff(_in_space(self.patch, contour.points), axis=0)).sum()
                < 4 * self.cutter.resolution
            ):
                return False
            raise self._grazing(contour.points[0])
        return bool(is_on)

    def _crossings(self, index: int) -> tuple[list[_Crossing], bool]:
        """Where a rim passes through the wall, and whether most of it is covered."""
        rim, covers = self.rims[index], partial(self.cutter.covers, self.patch)
        marks = self.samples(rim)
        s = (marks[:-1] + marks[1:]) / 2
        state = covers(self._beside(rim, s))
        changes = np.flatnonzero(state != np.roll(state, -1))
        if not changes.size or not self.contours:
            return [], bool(state.mean() > 0.5)
        low, high = s[changes], np.append(s[1:], s[0] + len(rim))[changes]
        found = first_change(lambda at: covers(self._beside(rim, at % len(rim))), low, high, 6)
        found = self._on_wall(rim, found, high - low)

        uv, extent = _on_loop(rim, found), np.ptp(self.patch.domain, axis=1)
        to_square = np.diag([*(1 / extent), 1])
        nearest = [closest_point(contour.transform(to_square), uv / extent) for contour in self.contours]
        numbers = np.argmin([point.distances for point in nearest], axis=0)
        t = np.array([point.parameters for point in nearest])[numbers, np.arange(len(found))]
        on_contours = np.array([self.contours[number].evaluate(at) for number, at in zip(numbers, t)])
        # A nick too small for the grid to show has no contour, and is left uncut.
        real = (
            lengths(_in_space(self.patch, on_contours) - _in_space(self.patch, uv))
            < self.cutter.resolution / 8
        )
        rows = zip(
            found[real].tolist(), (~state[changes])[real].tolist(), numbers[real].tolist(), t[real].tolist()
        )
        crossings = sorted(_Crossing(index, *row) for row in rows)
        for before, after in zip(crossings, crossings[1:] + crossings[:1]):
            if before.enters == after.enters:
                raise self._grazing(self._place(before))
        return crossings, bool(state.mean() > 0.5)

    def _on_wall(self, rim: Loop, s: Floats, steps: Floats) -> Floats:
        """Crossings of the inset rim moved to those of the rim itself, where these are close by."""

        def covers(at: Floats) -> Bools:
            return self.cutter.covers(self.patch, _on_loop(rim, at.ravel() % len(rim))).reshape(at.shape)

        low, high = s - steps / 2, s + steps / 2
        return np.where(covers(low) != covers(high), first_change(covers, low, high, 11), s) % len(rim)

    def _through(self, cycle: Sequence[_Crossing], finish: bool) -> Loop:
        """The loop that follows a rim from each even crossing, and a contour from each odd one."""
        curves: list[TrimCurve] = []
        for start, middle, end in zip(cycle[::2], cycle[1::2], [*cycle[2::2], cycle[0]]):
            cut = self._contour_between(*((end, middle) if middle.enters else (middle, end)))
            cut = self._finished(cut) if finish else cut
            curves += [*self.rim_between(start, middle), cut.reverse() if middle.enters else cut]
        return tuple(curves)

    def _contour_between(self, start: _Crossing, end: _Crossing) -> TrimCurve:
        contour, tips = self.contours[start.contour], [self._place(start), self._place(end)]
        first, last = contour.domain
        ranges = [(start.t, end.t)] if start.t <= end.t else [(start.t, last), (first, end.t)]
        parts = [contour.segment(low, high) for low, high in ranges if high - low > 1e-8 * (last - first)]
        if not parts:
            return TrimCurve.from_points(2, tips)
        curve = parts[0] if len(parts) == 1 else TrimCurve.from_beziers(parts)
        return curve.with_point(0, tips[0]).with_point(-1, tips[1])

    def _finished(self, curve: TrimCurve) -> TrimCurve:
        return (
            curve
            if self._exact or curve.basis.count == 2
            else smoothed(self.patch, curve, self.cutter.tolerance)
        )

    def _place(self, crossing: _Crossing) -> Floats:
        return _on_loop(self.rims[crossing.rim], np.array([crossing.s]))[0]

    def _grazing(self, uv: Floats) -> NURBError:
        where = point_text(_in_space(self.patch, uv[None])[0].round(9))
        return NURBError(f"The cut only grazes the surface or a rim near {where}; move or resize it a little")


def _cycles(
    crossings: Sequence[_Crossing], onward: dict[_Crossing, _Crossing], enters: bool
) -> list[tuple[_Crossing, ...]]:
    """Closed walks from the crossings that enter (or leave): along the rim to the next, then by `onward`."""
    following = {}
    for rim in sorted({crossing.rim for crossing in crossings}):
        met = sorted(crossing for crossing in crossings if crossing.rim == rim)
        following.update({start: end for start, end in zip(met, met[1:] + met[:1]) if start.enters == enters})
    cycles = []
    while following:
        cycle, start = [], next(iter(following))
        while start in following:
            cycle += [start, following.pop(start)]
            start = onward[cycle[-1]]
        cycles.append(tuple(cycle))
    return cycles


def _on_loop(loop: Loop, s: Floats, derivative: int = 0) -> Floats:
    numbers = np.minimum(s.astype(np.intp), len(loop) - 1)
    result = np.empty((len(s), 2))
    for number in np.unique(numbers):
        curve, here = loop[number], numbers == number
        result[here] = curve.derivative(np.interp(s[here] - number, (0, 1), curve.domain), derivative)
    return result


def _in_space(patch: NURBPatch, uv: Floats) -> Floats:
    return patch.evaluate(*np.clip(uv, *np.transpose(patch.domain)).T)

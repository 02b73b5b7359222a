"""The lines of u and v that a patch is cut along, and the cells between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Basis, NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, lengths, subdivided
from . import forms as error_forms
from .gauges import Field, Gauge
from .limits import Budget
from .merging import merged_cells
from .paths import bent_joints, probes_of, spaced, turning

Pair = tuple[Floats, Floats]
_PROBES = 32
_MOST_ROUNDS = 24


@dataclass(frozen=True, eq=False)
class Lattice:
    """Cells are rectangles of one or more steps between lines; where sizes differ, corners hang on sides."""

    lines: Pair
    # The lines at joints. No face crosses one, and normals may differ on its two sides.
    joints: Pair
    # The lengths of the u and v sides in a plane where well-shaped triangles are good ones.
    proportions: tuple[float, float]
    # (cells, 4): each cell's first and last u line, then its first and last v line. None: one step each.
    merged: Ints | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lines[1]), len(self.lines[0])

    @cached_property
    def cells(self) -> Ints:
        if self.merged is not None:
            return self.merged
        j, i = np.indices([count - 1 for count in self.shape]).reshape(2, -1)
        return np.column_stack([i, i + 1, j, j + 1])

    @cached_property
    def owners(self) -> Ints:
        """The cell that each step belongs to: (v steps, u steps)."""
        marks = np.zeros(self.shape, dtype=np.intp)
        i0, i1, j0, j1 = self.cells.T
        number = np.arange(len(i0))
        for j, i, sign in ((j0, i0, 1), (j0, i1, -1), (j1, i0, -1), (j1, i1, 1)):
            marks[j, i] += sign * number
        return marks.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]

    @cached_property
    def is_corner(self) -> Bools:
        """Which crossings of lines are the corner of some cell: (v lines, u lines)."""
        result = np.full(self.shape, self.merged is None)
        if self.merged is not None:
            result[self.merged[:, 2:, None], self.merged[:, None, :2]] = True
        return result

    def steps(self, uv: Floats) -> Floats:
        """(..., 2) parameters as fractional numbers of lines."""
        return np.stack([np.interp(uv[..., n], t, np.arange(len(t))) for n, t in enumerate(self.lines)], -1)

    @cached_property
    def _warps(self) -> list[Pair]:
        """For u and v: the ends and the joints, and where they lie in the plane."""
        warps = []
        for lines, joints, side in zip(self.lines, self.joints, self.proportions):
            breaks = np.union1d(lines[[0, -1]], joints)
            shares = lines.searchsorted(breaks) / (len(lines) - 1)
            warps.append((breaks, (shares - 0.5) * side / max(self.proportions)))
        return warps

    def to_plane(self, uv: Floats) -> Floats:
        """(n, 2) parameters in a plane of unit size. Each strip between joints gets room for its steps."""
        return np.column_stack([np.interp(t, *warp) for t, warp in zip(uv.T, self._warps)])

    def from_plane(self, points: Floats) -> Floats:
        return np.column_stack([np.interp(x, *warp[::-1]) for x, warp in zip(points.T, self._warps)])

    def owner_at(self, steps: Floats) -> Ints:
        index = np.clip(steps.astype(np.intp), 0, np.subtract(self.shape[::-1], 2))
        return self.owners[index[..., 1], index[..., 0]]

    def cell_sizes(self, uv: Floats) -> Floats:
        """The width and height of the cell round each of (n, 2) parameters."""
        i0, i1, j0, j1 = self.cells[self.owner_at(self.steps(uv))].T
        u, v = self.lines
        return np.column_stack([u[i1] - u[i0], v[j1] - v[j0]])


def constant_lattice(patch: NURBPatch, frame: Floats, counts: tuple[int, int]) -> Lattice:
    """`counts` steps in each knot span, within the (2, 2) `frame` of u and v ranges."""
    (u, u_joints), (v, v_joints) = map(_constant_lines, (patch.u_basis, patch.v_basis), frame, counts)
    return Lattice((u, v), (u_joints, v_joints), (len(u) - 1, len(v) - 1))


def _constant_lines(basis: Basis, ends: Floats, count: int) -> Pair:
    start, end = ends
    lines, joints = np.unique(basis.samples(count)), _within(basis.joints, start, end)
    margin = 0.3 * np.minimum(np.diff(lines)[:-1], np.diff(lines)[1:])
    inner = lines[1:-1][(lines[1:-1] - margin > start) & (lines[1:-1] + margin < end)]
    return np.unique(np.concatenate([ends, inner, joints])), joints


def _within(joints: Floats, start: float, end: float) -> Floats:
    return joints[(joints > start) & (joints <= end)]


def adaptive_lattice(patch: NURBPatch, frame: Floats, gauge: Gauge, budget: Budget) -> Lattice:
    """Lines spaced as the gauge asks, with steps merged into larger cells where that saves much."""
    u_joints, v_joints = (_within(bent_joints(*patch.along(d)), *ends) for d, ends in zip("uv", frame))
    fixed = np.union1d(frame[0], u_joints), np.union1d(frame[1], v_joints)
    (u0, u1), (v0, v1) = frame
    probes = probes_of(patch.u_basis, u0, u1, _PROBES), probes_of(patch.v_basis, v0, v1, _PROBES)
    grid = patch.evaluate_grid(*probes)
    side_u, side_v = (lengths(np.diff(grid, axis=axis)).sum(axis=axis).mean() + 1e-100 for axis in (1, 0))
    turns = _turning_form(grid, probes, fixed, gauge.max_turn)
    measured = gauge.field(patch, *probes)

    def field(u: Floats, v: Floats) -> Floats:
        return np.concatenate([measured(u, v), error_forms.resampled(turns, *probes, u, v)])

    aspect = float(np.clip(side_v / side_u, 1e-6, 1e6) * np.ptp(frame[0]) / np.ptp(frame[1]))
    forms = np.concatenate([measured(*probes) * (1.04 if gauge.measures_cells else 1), turns])
    u, v = _solved(forms, probes, fixed, aspect, budget)
    u, v, forms = _tightened(field, u, v, 1.0 if gauge.measures_cells else 1.7, budget)
    merged = merged_cells(forms, (u, v), (u_joints, v_joints), 0.5 if gauge.measures_cells else 0.75)
    # A direction with a single step has no say in the proportions, which then tend to those in space.
    longest = max(side_u, side_v)
    proportions = len(u) - 2 + max(side_u / longest, 1e-3), len(v) - 2 + max(side_v / longest, 1e-3)
    return Lattice((u, v), (u_joints, v_joints), proportions, merged)


def _turning_form(grid: Floats, probes: Pair, fixed: Pair, max_turn: float) -> Floats:
    rates = []
    for points, t, corners in zip((grid.swapaxes(0, 1), grid), probes, fixed):
        turns = turning(points, np.isin(t, corners))
        rates.append((np.maximum(turns[:, :-1], turns[:, 1:]) / (max_turn * np.diff(t)[:, None])) ** 2)
    return error_forms.form(rates[0].T, rates[1])[None]


def _solved(forms: Floats, probes: Pair, fixed: Pair, aspect: float, budget: Budget) -> Pair:
    """Lines in v from a fair share of the limit; then u takes what is left, and v what u leaves."""
    lines = list(fixed)
    density = error_forms.fair_v_density(forms, aspect)
    fair_u = error_forms.fair_v_density(error_forms.transposed(forms), 1 / aspect)
    budget.check((density @ np.diff(probes[1]) + 1) * (fair_u @ np.diff(probes[0]) + 1) / 4, 2)
    for axis in (1, 0, 1):
        t = probes[axis]
        segments = density * np.diff(t)
        budget.check(segments.sum() * len(lines[1 - axis]), 2)
        lines[axis] = spaced(t, segments, fixed[axis])
        widths = np.diff(lines[axis])[np.searchsorted(lines[axis][1:-1], (t[:-1] + t[1:]) / 2)]
        # A step that reaches from a calm stretch into a busy one is left for `_tightened` to cut.
        widths = np.minimum(widths, 1 / np.maximum(density, 1e-100))
        density = error_forms.u_density(forms if axis else error_forms.transposed(forms), widths)
    return lines[0], lines[1]


def _tightened(
    field: Field, u: Floats, v: Floats, limit: float, budget: Budget
) -> tuple[Floats, Floats, Floats]:
    """Columns and rows cut until no cell is above `limit`, and the forms on the resulting cells."""
    for remaining in range(_MOST_ROUNDS, -1, -1):
        budget.check(len(u) * len(v), 2)
        forms = field(u, v)
        hu, hv = np.diff(u), np.diff(v)
        errors = error_forms.cell_errors(forms, hu, hv)
        # The last form, of turning, is a rough guide only.
        errors[-1] /= 2
        which, j, i = np.nonzero(errors > limit)
        if not len(i) or not remaining:
            break
        along_u, along_v = forms[which, 0, j, i] * hu[i] ** 2, forms[which, 1, j, i] * hv[j] ** 2
        budget.check(np.sqrt(np.maximum(along_u, 1) * np.maximum(along_v, 1)).sum() / len(forms), 2)
        twisted = errors[which, j, i] > 4 * (along_u + along_v)
        cut_u = np.where(twisted, len(u) < len(v), along_u >= along_v)
        pieces = np.clip(np.ceil(np.sqrt(errors[which, j, i])), 2, 4).astype(np.intp)
        pieces_u, pieces_v = np.ones(len(hu), dtype=np.intp), np.ones(len(hv), dtype=np.intp)
        np.maximum.at(pieces_u, i[cut_u], pieces[cut_u])
        np.maximum.at(pieces_v, j[~cut_u], pieces[~cut_u])
        u, v = np.unique(subdivided(u, pieces_u)), np.unique(subdivided(v, pieces_v))
    return u, v, forms

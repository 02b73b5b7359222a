"""The gauge of the Deviation style: distance from the true shape, and the angle between normals."""

from functools import partial

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, dots, lengths, unit
from ..geometry.evaluation import blocks, divide_out, grid_sums
from ..geometry.normals import centered, surface_frames
from .forms import form, resampled
from .gauges import Field, Gauge
from .grids import GridEvaluator

# Shares of the limit: what sampling aims for, and what is then accepted of a rim and of a face. The rest
# covers peaks between samples, and a rim is held tighter so that the faces along it can pass.
_AIM, _RIM_LIMIT, _FACE_LIMIT = 0.9, 0.93, 0.97


def _barycentric(steps: int) -> Floats:
    return np.array([(steps - i - j, i, j) for i in range(steps + 1) for j in range(steps + 1 - i)]) / steps


def _cubics(points: Floats) -> Floats:
    return np.prod(points[:, None] ** np.rint(3 * _barycentric(3)), axis=2)


# A triangle's error is zero at its corners. Two samples on each edge and one in the middle fix the cubic
# through them, which is then read off at many more points.
_NODES = np.array([(2, 1, 0), (1, 2, 0), (0, 2, 1), (0, 1, 2), (1, 0, 2), (2, 0, 1), (1, 1, 1)]) / 3
_DENSE = (_cubics(_barycentric(12)) @ np.linalg.inv(_cubics(np.vstack([_NODES, np.eye(3)]))))[:, :7]
# Samples lie a hair inside, so that on a crease they take their own triangle's side.
_INSET = np.vstack([_NODES, np.eye(3)]) * (1 - 3e-7) + 1e-7
_THIRDS = np.array([1e-7, 1 / 3, 2 / 3, 1 - 1e-7])
_STEPS_AT_ONCE = 1000


class DeviationGauge(Gauge):
    measures_cells = False
    chord_samples = np.arange(1, 8) / 8

    def __init__(self, distance: float, max_angle: float | None) -> None:
        self._distance, self._max_angle = distance, max_angle
        self.max_turn = min(self.max_turn, _AIM * (max_angle or np.inf))

    def field(self, patch: NURBPatch, probe_u: Floats, probe_v: Floats) -> Field:
        return partial(resampled, self._curvature_forms(patch, probe_u, probe_v), probe_u, probe_v)

    def _curvature_forms(self, patch: NURBPatch, u: Floats, v: Floats) -> Floats:
        """Forms from the derivatives at the middle of each cell, and along the borders and creases."""
        lines = [np.append(t[[0, -1]], c[(c > t[0]) & (c < t[-1])]) for t, c in zip((u, v), _creases(patch))]
        at_u, at_v = (np.append((t[:-1] + t[1:]) / 2, more) for t, more in zip((u, v), lines))
        sums = grid_sums(patch.u_basis, patch.v_basis, centered(patch.control_points)[0], at_u, at_v, 2, 2)
        partials = np.moveaxis(divide_out(sums), 2, -1)
        # A chord of a parabola strays from it by an eighth of its second derivative.
        scale = 1 / (8 * _AIM * self._distance)
        rows, columns = len(v) - 1, len(u) - 1
        border_u, border_v = np.zeros((2, rows, columns))
        for border, along, t, at in (
            (border_u, partials[1:, 0, rows:, :columns], v, lines[1]),
            (border_v.T, partials[0, 1:, :rows, columns:].swapaxes(1, 2), u, lines[0]),
        ):
            np.maximum.at(border, t[1:-1].searchsorted(at), scale * lengths(_across(along[1], along[0])))
        (_, s_v, s_vv), (s_u, s_uv, _), (s_uu, _, _) = partials[:, :, :rows, :columns]
        area = np.cross(s_u, s_v)
        normal = unit(area)
        uu, uv, vv = (scale * dots(second, normal) for second in (s_uu, s_uv, s_vv))
        forms = [form(np.abs(uu), np.abs(vv), np.abs(uv), 1.0 * (uu * vv > 0)), form(border_u, border_v)]
        if self._max_angle:
            limit = np.maximum(lengths(area), 1e-6 * lengths(area).max() + 1e-100) * _AIM * self._max_angle
            n_u = _across(np.cross(s_uu, s_v) + np.cross(s_u, s_uv), normal) / limit[..., None]
            n_v = _across(np.cross(s_uv, s_v) + np.cross(s_u, s_vv), normal) / limit[..., None]
            forms.append(form(dots(n_u, n_u), dots(n_v, n_v), np.abs(dots(n_u, n_v)), 1.0))
        return np.stack(forms)

    def path_segments(self, points: Floats, turns: Floats) -> Floats:
        return np.sqrt(turns * lengths(np.diff(points, axis=0)) / (8 * _AIM * self._distance))

    def chord_excess(self, starts: Floats, ends: Floats, between: Floats) -> Floats:
        chords, offsets = ends - starts, between - starts
        along = np.clip(dots(offsets, chords) / np.maximum(dots(chords, chords), 1e-300), 0, 1)
        return lengths(offsets - along[:, None] * chords) / (_RIM_LIMIT * self._distance)

    def doubtful_cells(self, patch: NURBPatch, lines: tuple[Floats, Floats], cells: Ints) -> Bools:
        """The samples of single steps make a grid, which is far quicker to evaluate than their triangles."""
        u, v = lines
        if len(cells) < (len(u) - 1) * (len(v) - 1) or self._max_angle:
            return np.ones(len(cells), dtype=bool)
        at_u, at_v = ((t[:-1, None] + np.diff(t)[:, None] * _THIRDS) for t in lines)
        is_doubtful = np.empty((len(at_v), len(at_u)), dtype=bool)
        height = max(1, _STEPS_AT_ONCE // len(at_u))
        for start in range(0, len(at_v), height):
            some = slice(start, start + height)
            is_doubtful[some] = _step_errors(patch, at_u, at_v[some]) > _FACE_LIMIT * self._distance
        for t, creases, marks in zip(lines, _creases(patch), (is_doubtful.T, is_doubtful)):
            marks[np.isin(t[:-1], creases) | np.isin(t[1:], creases)] = True
        return is_doubtful[cells[:, 2], cells[:, 0]]

    def triangle_excess(self, patch: NURBPatch, corners: Floats, strict: bool) -> Floats:
        creases = _creases(patch)
        parts = [self._excess(patch, creases, corners[some], strict) for some in blocks(len(corners), 256)]
        return np.concatenate(parts) if parts else np.zeros((0, 3))

    def _excess(self, patch: NURBPatch, creases: list[Floats], corners: Floats, strict: bool) -> Floats:
        u, v = np.moveaxis(_INSET @ corners, 2, 0).reshape(2, -1)
        frames = surface_frames(patch.u_basis, patch.v_basis, patch.control_points, u, v)
        positions, normals = (values.reshape(-1, 10, 3) for values in frames)
        vertices = positions[:, 7:]
        sides = np.roll(vertices, -1, axis=1) - vertices
        offsets = positions[:, :7] - _NODES @ vertices
        # Only the offset along the normal counts: a slide along the surface is no error.
        errors = dots(offsets, normals[:, :7])
        for t, lines in zip(corners.transpose(2, 0, 1), creases):
            if len(lines):
                # On a crease there is no surface beside the edge to slide along.
                row, node = np.nonzero(
                    np.repeat((t == np.roll(t, -1, axis=1)) & np.isin(t, lines), 2, axis=1)
                )
                aside = lengths(_across(offsets[row, node], sides[row, node // 2]))
                errors[row, node] = np.copysign(aside, errors[row, node])
        errors /= _FACE_LIMIT * self._distance
        worst = np.abs(errors @ _DENSE.T).max(axis=1)
        shares = unit(lengths(sides))
        by_edge = np.maximum(np.abs(errors[:, 0:6:2]), np.abs(errors[:, 1:6:2])) + 1e-3 * shares
        excess = by_edge * (worst / np.maximum(by_edge.max(axis=1), 1e-300))[:, None]
        if not strict:
            return excess
        facing = dots(np.cross(sides[:, 0], sides[:, 1]), normals[:, 6])
        folded = facing < -1e-5 * dots(sides, sides).max(axis=1)
        excess = np.maximum(excess, 2 * shares * folded[:, None])
        if self._max_angle:
            cosines = dots(normals[:, 7:], np.roll(normals[:, 7:], -1, axis=1))
            excess = np.maximum(excess, np.arccos(np.clip(cosines, -1, 1)) / self._max_angle)
        return excess


def _step_errors(patch: NURBPatch, at_u: Floats, at_v: Floats) -> Floats:
    """The largest error in each step of a lattice, given (steps, 4) samples a side: (v steps, u steps)."""
    frames = np.empty((2, 1, at_v.size, at_u.size, 3))
    evaluator = GridEvaluator(patch.u_basis, patch.v_basis, at_u.ravel(), at_v.ravel())
    evaluator.evaluate(patch.control_points[None], None, *frames)
    by_step = frames.reshape(2, len(at_v), 4, len(at_u), 4, 3).transpose(0, 2, 4, 5, 1, 3)
    worst = []
    for corners in ((0, 0), (3, 0), (3, 3)), ((0, 0), (3, 3), (0, 3)):
        i, j = np.rint(_INSET @ corners).astype(np.intp).T
        positions, normals = by_step[0, j, i].reshape(10, 3, -1), by_step[1, j[:7], i[:7]].reshape(7, 3, -1)
        errors = np.einsum("nkm,nkm->nm", positions[:7] - np.tensordot(_NODES, positions[7:], 1), normals)
        worst.append(np.abs(_DENSE @ errors).max(axis=0))
    return np.maximum(*worst).reshape(len(at_v), len(at_u))


def _creases(patch: NURBPatch) -> list[Floats]:
    """The joints in u and in v at which some row of control points has a corner."""
    result = []
    for basis, net in map(patch.along, "uv"):
        around = net[basis.knots.searchsorted(basis.joints) + np.array([[-2], [-1], [0]])]
        before, after = np.diff(around[..., :3] / around[..., 3:], axis=0)
        # Rows that have collapsed to a pole point anywhere, and do not count.
        is_real = lengths(before) > 1e-6 * lengths(before).max(axis=1, keepdims=True)
        result.append(basis.joints[(is_real & (lengths(unit(before) - unit(after)) > 0.01)).any(axis=1)])
    return result


def _across(vectors: Floats, directions: Floats) -> Floats:
    """The part of each vector that is perpendicular to its direction."""
    directions = unit(directions)
    return vectors - dots(vectors, directions)[..., None] * directions

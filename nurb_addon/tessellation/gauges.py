"""What an adaptive style measures, and the two gauges of edge length. All work on shapes in world space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ..geometry import NURBPatch
from ..geometry.arrays import Bools, Floats, Ints, lengths
from .forms import form
from .subdivision import Camera

# Error forms for the cells between given u and v lines.
Field = Callable[[Floats, Floats], Floats]


class Gauge(ABC):
    """Measures a mesh against a style. An "excess" is a measure divided by its limit: above 1 fails."""

    # The sharpest turn within one segment or cell, so that the coarsest mesh still has the shape's outline.
    max_turn = np.radians(50)
    # Whether `field` measures the very cells, and is no estimate.
    measures_cells = True
    # Where between its ends a chord must be compared with its curve.
    chord_samples = np.zeros(0)

    @abstractmethod
    def field(self, patch: NURBPatch, probe_u: Floats, probe_v: Floats) -> Field: ...

    @abstractmethod
    def path_segments(self, points: Floats, turns: Floats) -> Floats:
        """The segments needed between (n, 3) probes, where the path turns by `turns`: (n - 1,)."""

    @abstractmethod
    def chord_excess(self, starts: Floats, ends: Floats, between: Floats) -> Floats:
        """For chords, each with one point of its curve: all (n, 3), giving (n,)."""

    @abstractmethod
    def doubtful_cells(self, patch: NURBPatch, lines: tuple[Floats, Floats], cells: Ints) -> Bools:
        """Which cells of a lattice that was made from `field` may yet fail `triangle_excess`."""

    @abstractmethod
    def triangle_excess(self, patch: NURBPatch, corners: Floats, strict: bool) -> Floats:
        """For (n, 3, 2) corners in (u, v): (n, 3), highest for the edge that is best cut.

        Edge k runs from corner k to the next. `strict` adds aims that cannot always be met.
        """


class LengthGauge(Gauge):
    """No edge is longer than a limit."""

    def __init__(self, limit: float) -> None:
        # The margin covers rounding to the 32-bit floats of a mesh.
        self._limit = 0.998 * limit

    def _edge_excess(self, starts: Floats, ends: Floats) -> Floats:
        return lengths(ends - starts) / self._limit

    def _cells_that_count(self, patch: NURBPatch, u: Floats, v: Floats, grid: Floats) -> Bools | bool:
        return True

    def _is_exempt(self, points: Floats) -> Bools:
        """Whether the hulls of (corners, ..., 3) points are outside what the style cares for."""
        return np.zeros(points.shape[1:-1], dtype=bool)

    def field(self, patch: NURBPatch, probe_u: Floats, probe_v: Floats) -> Field:
        return partial(self._forms, patch)

    def _forms(self, patch: NURBPatch, u: Floats, v: Floats) -> Floats:
        grid = patch.evaluate_grid(u, v)
        rows, columns = self._edge_excess(grid[:, :-1], grid[:, 1:]), self._edge_excess(grid[:-1], grid[1:])
        a, b = np.maximum(rows[:-1], rows[1:]) ** 2, np.maximum(columns[:, :-1], columns[:, 1:]) ** 2
        rising = self._edge_excess(grid[:-1, :-1], grid[1:, 1:])
        falling = self._edge_excess(grid[:-1, 1:], grid[1:, :-1])
        skew = np.maximum(np.maximum(rising, falling) ** 2 - a - b, 0) / 2
        hu, hv = np.diff(u), np.diff(v)[:, None]
        forms = form(a / hu**2, b / hv**2, skew / (hu * hv), 1.0)
        return (forms * self._cells_that_count(patch, u, v, grid))[None]

    def path_segments(self, points: Floats, turns: Floats) -> Floats:
        return 1.02 * self.chord_excess(points[:-1], points[1:], points[1:])

    def chord_excess(self, starts: Floats, ends: Floats, between: Floats) -> Floats:
        return self._edge_excess(starts, ends) * ~self._is_exempt(np.stack([starts, ends, between]))

    def doubtful_cells(self, patch: NURBPatch, lines: tuple[Floats, Floats], cells: Ints) -> Bools:
        return (cells[:, 1] - cells[:, 0]) * (cells[:, 3] - cells[:, 2]) > 1

    def triangle_excess(self, patch: NURBPatch, corners: Floats, strict: bool) -> Floats:
        points = patch.evaluate(corners[..., 0], corners[..., 1])
        ends = np.roll(points, -1, axis=1)
        return self.chord_excess(points, ends, ends) / 1.001


class PixelGauge(LengthGauge):
    """No edge in the frame is longer than a number of pixels."""

    chord_samples = np.array([0.5])
    # Lengths grow without bound toward the eye, and most of a long edge may be out of frame. So an edge
    # counts as this many limits at most, and is measured again once it has been cut.
    _MOST_EXCESS = 8.0

    def __init__(self, pixels: float, camera: Camera) -> None:
        super().__init__(pixels)
        x, y, z, w = camera.matrix
        self._projection = np.array([x * camera.width / 2, y * camera.height / 2, w])
        wide = 1.02 * w
        self._planes = np.array([wide - x, wide + x, wide - y, wide + y, w + z, w])

    def _edge_excess(self, starts: Floats, ends: Floats) -> Floats:
        a, b = _applied(self._projection, starts), _applied(self._projection, ends)
        in_front = (a[..., 2] > 0) & (b[..., 2] > 0)
        depths = np.where(in_front, a[..., 2] * b[..., 2], 1)
        pixels = lengths(a[..., :2] * b[..., 2:] - b[..., :2] * a[..., 2:]) / depths
        excess = np.where(in_front, pixels / self._limit, np.inf)
        # Among edges past the cap, the longer in space still ranks higher.
        size = lengths(ends - starts)
        return np.minimum(
            excess, self._MOST_EXCESS * size / (size + 1e-3 * size.sum() / max(size.size, 1) + 1e-300)
        )

    def _is_exempt(self, points: Floats) -> Bools:
        return (_applied(self._planes, points).max(axis=0) < 0).any(axis=-1)

    def _cells_that_count(self, patch: NURBPatch, u: Floats, v: Floats, grid: Floats) -> Bools:
        corners = [grid[:-1, :-1], grid[:-1, 1:], grid[1:, :-1], grid[1:, 1:]]
        middles = patch.evaluate_grid((u[:-1] + u[1:]) / 2, (v[:-1] + v[1:]) / 2)
        # Twice the bulge at the middle stands in for the hull of the curved cell.
        return ~self._is_exempt(np.stack([*corners, 2 * middles - sum(corners) / 4]))


def _applied(rows: Floats, points: Floats) -> Floats:
    return points @ rows[:, :3].T + rows[:, 3]

"""Faces inside an outline, cut again wherever they fail the gauge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import warn
from ..geometry import NURBPatch
from ..geometry.arrays import Floats, Ints
from .gauges import Gauge
from .limits import MAX_VERTICES
from .outline import Outline
from .paving import Paving
from .pieces import no_rows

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
    paving, lattice = Paving(outline, ids), outline.lattice
    if gauge:
        cells = lattice.cells[paving.is_quad() & gauge.doubtful_cells(patch, lattice.lines, lattice.cells)]
        halves = paving.corners(cells)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
        paving.add_points(halves, gauge.triangle_excess(patch, paving.uv(halves), True))
    passed, fresh = no_rows(3), paving.triangulate()
    # The lattice was made to fit the gauge. A patch that needs many times more is beyond help.
    most_points = len(outline.s) + min(50_000 + 8 * len(lattice.cells), MAX_VERTICES // 8)
    for attempt in range(_MOST_ROUNDS):
        is_strict = attempt < _STRICT_ROUNDS
        excess = gauge.triangle_excess(patch, paving.uv(fresh), is_strict) if gauge else np.zeros(fresh.shape)
        if is_strict:
            chords = paving.chords(fresh)
            excess[np.isin(chords, list(taken.intersection(chords[chords >= 0].tolist())))] = np.inf
        failing = excess.max(axis=1, initial=0) > 1
        if not failing.any():
            break
        if attempt == _MOST_ROUNDS - 1 or len(paving.extra) > most_points:
            warn(f"{failing.sum()} faces miss the subdivision limit, by up to {excess.max():.3g} times")
            break
        passed, fresh = paving.refine(np.concatenate([passed, fresh]), fresh[failing], excess[failing])
    triangles = np.concatenate([passed, fresh])
    chords = paving.chords(triangles)
    taken.update(chords[chords >= 0].tolist())
    is_quad = paving.is_quad()
    quads = None if lattice.merged is None and is_quad.all() else lattice.cells[is_quad]
    return Filling(quads, triangles, paving.extra, paving.outline_points)

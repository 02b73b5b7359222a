"""Meshing from start to end, redoing only the stages that a change affects."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import is_

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..errors import NURBError, collect_warnings, warn
from ..geometry import Shape, as_shapes
from ..geometry.arrays import Floats, diagonal, dots, finite_number
from .assembly import Assembly
from .joining import Batch, Joined, join, keeps_joins, patch_batches
from .layout import Groups, Layout, alike, lay_out
from .limits import reasonable
from .mesh import Mesh, Topology
from .pieces import Vectors, no_rows
from .subdivision import Subdivision, checked_matrix
from .uvs import UV_MODES

DEFAULT_WELD = 1e-5
# Normals nearer to each other than this make a smooth join.
_SMOOTH = np.cos(np.radians(1))


def tessellate(
    shapes: Shape | Iterable[Shape],
    subdivision: Subdivision | None = None,
    *,
    matrix: ArrayLike | None = None,
    weld: float = DEFAULT_WELD,
    uv: str = "NORMALIZED",
    thickness: float = 0.0,
) -> Mesh:
    """One mesh for one or more shapes, in their own space.

    `matrix` places them in the world, where the style's limit is measured. Patches are joined where their
    borders are within `weld` times the model's diagonal; 0 keeps them apart. `uv` is 'NORMALIZED',
    'PARAMETERS' or 'ARC_LENGTH'. With a `thickness`, curves become tubes of that diameter.
    """
    return Tessellator().update(shapes, subdivision, matrix=matrix, weld=weld, uv=uv, thickness=thickness)


@dataclass(frozen=True, eq=False)
class _Plan:
    """Everything that can be kept while only control points move, and what it was made for."""

    settings: Hashable
    groups: Groups
    shapes: Sequence[Shape]
    layout: Layout
    joined: Joined | None
    assembly: Assembly
    warnings: list[str]


class Tessellator:
    """`tessellate` for shapes that keep changing. The arrays of one mesh are reused for the next."""

    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        """Positions and normals are computed in float64, and stored as `dtype`."""
        self._dtype = dtype
        self._plan: _Plan | None = None
        self._topology: Topology | None = None
        # The shapes whose samples are in the two arrays.
        self._evaluated: Sequence[Shape] | None = None
        self._positions: Vectors = np.zeros((0, 3))
        self._normals: Vectors = np.zeros((0, 3))

    def update(
        self,
        shapes: Shape | Iterable[Shape],
        subdivision: Subdivision | None = None,
        *,
        live: bool = False,
        matrix: ArrayLike | None = None,
        weld: float = DEFAULT_WELD,
        uv: str = "NORMALIZED",
        thickness: float = 0.0,
    ) -> Mesh:
        """The mesh that `tessellate` gives. If `live`, moved control points keep their old parameters."""
        shapes, style = as_shapes(shapes), Subdivision() if subdivision is None else subdivision
        _check_options(style, weld, uv, thickness)
        placement = None if matrix is None else checked_matrix(matrix, "The matrix")
        measured_in = None if placement is None or style.method == "CONSTANT" else placement.tobytes()
        settings, groups = (style, measured_in, weld, thickness), alike(shapes)
        plan = self._plan
        if plan is None or (plan.settings, plan.groups) != (settings, groups):
            plan = None
        elif not live and not _are_same(plan.shapes, shapes):
            plan = _restitched(plan, shapes, weld) if plan.layout.gauge is None else None
        if plan is None:
            with collect_warnings() as warnings:
                layout = _laid_out(shapes, groups, style, placement, thickness)
                joined = join(layout, shapes, weld) if layout.patches else None
                assembly = _assembled(layout, joined)
            plan = _Plan(settings, groups, shapes, layout, joined, assembly, warnings)
        for message in plan.warnings:
            warn(message)
        if self._plan is None or plan.assembly is not self._plan.assembly:
            self._evaluated = self._topology = None
            self._positions, self._normals = np.empty((2, plan.assembly.sample_count, 3), self._dtype)
        self._plan = plan
        self._evaluate(plan.assembly, shapes)
        return self._mesh(plan, uv)

    def _evaluate(self, assembly: Assembly, shapes: Sequence[Shape]) -> None:
        # Should this be interrupted, the arrays hold nothing that can be trusted.
        evaluated, self._evaluated = self._evaluated, None
        for batch, start, end in zip(assembly.batches, assembly.offsets, assembly.offsets[1:]):
            current = [shapes[index] for index in batch.members]
            previous = None if evaluated is None else [evaluated[index] for index in batch.members]
            if previous is None or not _are_same(previous, current):
                arrays = (
                    array[start:end].reshape(len(current), -1, 3)
                    for array in (self._positions, self._normals)
                )
                batch.piece.evaluate(current, previous, *arrays)
        self._evaluated = shapes

    def _mesh(self, plan: _Plan, uv: str) -> Mesh:
        assembly = plan.assembly
        normals = assembly.at_vertices(self._normals)
        doubles = self._normals.take(assembly.doubles, axis=0), normals.take(assembly.double_vertices, axis=0)
        has_creases = bool((dots(*doubles) < _SMOOTH).any())
        sharp_edges = no_rows(2)
        if has_creases:
            edges, samples = assembly.seam_edges
            sides = self._normals.take(samples, axis=0)
            sharp_edges = edges[(dots(sides[:, :, 0], sides[:, :, 1]) < _SMOOTH).any(axis=1)]
        old = self._topology
        if (
            old is None
            or old.uv_mode != uv
            or (uv == "ARC_LENGTH" and old.shapes is not plan.shapes)
            or not np.array_equal(old.sharp_edges, sharp_edges)
        ):
            old = self._topology = Topology(assembly, sharp_edges, plan.shapes, uv)
        return Mesh(
            assembly.at_vertices(self._positions), normals, old, self._normals if has_creases else None
        )


def _check_options(style: Subdivision, weld: float, uv: str, thickness: float) -> None:
    if not isinstance(style, Subdivision):
        raise NURBError(f"The subdivision must be a Subdivision, not {type(style).__name__}")
    if uv not in UV_MODES:
        raise NURBError(f"The UV mode must be one of {', '.join(UV_MODES)}, not {uv!r}")
    for name, value in (("The weld tolerance", weld), ("The thickness", thickness)):
        if finite_number(value, name) < 0:
            raise NURBError(f"{name} must be zero or more, not {value}")


def _are_same(old: Sequence[Shape], new: Sequence[Shape]) -> bool:
    return all(map(is_, old, new)) or all(a is b or a == b for a, b in zip(old, new))


def _laid_out(
    shapes: Sequence[Shape], groups: Groups, style: Subdivision, matrix: Floats | None, thickness: float
) -> Layout:
    if style.method == "CONSTANT" or not shapes:
        return lay_out(shapes, groups, reasonable(style, 1.0), thickness)
    placed = shapes if matrix is None else [shape.transform(matrix) for shape in shapes]
    size = diagonal(np.concatenate([shape.points.reshape(-1, 3) for shape in placed]))
    return lay_out(placed, groups, reasonable(style, size), thickness)


def _assembled(layout: Layout, joined: Joined | None) -> Assembly:
    patches = patch_batches(layout, joined) if joined else []
    return Assembly([*patches, *(Batch(piece, members) for piece, members in layout.curves)])


def _restitched(plan: _Plan, shapes: Sequence[Shape], weld: float) -> _Plan:
    """A Constant plan for other control points. Only the seams can depend on them."""
    if plan.joined and not all(old is new or keeps_joins(old, new) for old, new in zip(plan.shapes, shapes)):
        joined = join(plan.layout, shapes, weld)
        if not joined.seams.same_as(plan.joined.seams):
            return replace(plan, shapes=shapes, joined=joined, assembly=_assembled(plan.layout, joined))
    return replace(plan, shapes=shapes)

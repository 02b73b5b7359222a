"""The first stage of meshing: where each shape is to be sampled, by itself."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import NURBError, warn
from ..geometry import NURBCurve, NURBPatch, Shape
from ..geometry.arrays import Floats
from .deviation import DeviationGauge
from .gauges import Gauge, LengthGauge, PixelGauge
from .lattice import adaptive_lattice, constant_lattice
from .limits import MAX_VERTICES, Budget, TooFine, coarser, report_coarser
from .outline import Outline, adaptive_outline, constant_outline
from .paths import sample_curve
from .pieces import Piece
from .rim import Rim, rim_of
from .strands import TUBE_SIDES, Strand, Tube
from .subdivision import Subdivision
from .tangles import untangled

Groups = dict[Hashable, list[int]]


@dataclass(frozen=True, eq=False)
class Layout:
    """Groups of shapes, by index, that are sampled alike."""

    curves: list[tuple[Piece, list[int]]]
    patches: list[tuple[Outline, list[int]]]
    # None for the Constant style, whose layout does not depend on where the control points are.
    gauge: Gauge | None
    # The shapes in world space, where the gauge measures them.
    placed: Sequence[Shape]


def alike(shapes: Sequence[Shape]) -> Groups:
    """The indices of shapes that differ in nothing but their control points, by what they have in common."""
    groups: Groups = {}
    for index, shape in enumerate(shapes):
        if isinstance(shape, NURBPatch):
            groups.setdefault((shape.u_basis.key, shape.v_basis.key, shape.trim_loops), []).append(index)
        else:
            groups.setdefault((shape.basis.key, shape.is_closed), []).append(index)
    return groups


def lay_out(placed: Sequence[Shape], groups: Groups, style: Subdivision, thickness: float) -> Layout:
    """A layout in `style`, or in a coarser one if that would be too large."""
    used, failures = style, 0
    while True:
        try:
            if used.method == "CONSTANT":
                layout = _constant(placed, groups, int(used.c1), int(used.c2), thickness)
            else:
                # Estimates are rough, so the first retries are held to the size that they aim for.
                layout = _adaptive(placed, _gauge(used), thickness, Budget(len(placed), 0 < failures < 10))
        except TooFine as problem:
            used, failures = coarser(used, problem), failures + 1
            continue
        if used is not style:
            report_coarser(style, used)
        return layout


def _gauge(style: Subdivision) -> Gauge:
    if style.method == "DEVIATION":
        return DeviationGauge(style.c1, style.max_angle)
    if style.method == "SCREEN_SPACE" and style.camera:
        return PixelGauge(style.c1, style.camera)
    return LengthGauge(style.c1)


def _curve_piece(curve: NURBCurve, t: Floats, thickness: float) -> Piece:
    return Tube(t, curve.is_closed, thickness) if thickness else Strand(t, curve.is_closed)


def _constant(shapes: Sequence[Shape], groups: Groups, c1: int, c2: int, thickness: float) -> Layout:
    on_curves = on_patches = 0.0
    for members in groups.values():
        shape = shapes[members[0]]
        columns = len(members) * ((len(shape.basis_along("u").breaks) - 1) * min(c1, 1e100) + 1)
        if isinstance(shape, NURBCurve):
            on_curves += columns * (TUBE_SIDES if thickness else 1)
        else:
            on_patches += columns * ((len(shape.v_basis.breaks) - 1) * min(c2, 1e100) + 1)
    if on_curves + on_patches > MAX_VERTICES:
        raise TooFine(on_curves + on_patches, 1 if on_curves > on_patches or min(c1, c2) == 1 else 2)
    layout = Layout([], [], None, shapes)
    for members in groups.values():
        shape = shapes[members[0]]
        if isinstance(shape, NURBCurve):
            layout.curves.append(
                (_curve_piece(shape, np.unique(shape.basis.samples(c1)), thickness), members)
            )
        elif rim := _checked_rim(shape, members[0], len(shapes)):
            lattice = constant_lattice(shape, rim.frame, (c1, c2))
            outline = constant_outline(rim, lattice, min(max(c1, c2), 256))
            layout.patches.append((untangled(outline), members))
    return layout


def _adaptive(placed: Sequence[Shape], gauge: Gauge, thickness: float, budget: Budget) -> Layout:
    layout = Layout([], [], gauge, placed)
    for index, shape in enumerate(placed):
        if isinstance(shape, NURBCurve):
            t = sample_curve(shape, gauge, budget)
            budget.spend(len(t) * (TUBE_SIDES if thickness else 1), 1)
            layout.curves.append((_curve_piece(shape, t, thickness), [index]))
        elif rim := _checked_rim(shape, index, len(placed)):
            lattice = adaptive_lattice(shape, rim.frame, gauge, budget)
            layout.patches.append((untangled(adaptive_outline(shape, rim, lattice, gauge, budget)), [index]))
            budget.spend(lattice.shape[0] * lattice.shape[1], 2)
    return layout


def _checked_rim(patch: NURBPatch, index: int, shapes: int) -> Rim | None:
    which = f" (shape {index + 1} of {shapes})" if shapes > 1 else ""
    try:
        rim = rim_of(patch)
    except NURBError as error:
        raise NURBError(f"{error}{which}") from None
    if rim is None:
        warn(f"The trim loops leave nothing of the patch{which}")
    return rim

"""What a patch's trim loops mean: which part is kept, and whether the loops are sound."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..errors import NURBError, warn
from .arrays import Bools, Floats, diagonal, lengths
from .clipping import clip_loop
from .loops import Loop, border_loop, loop_area, loop_outline, polygon_area, polygon_loop, reverse_loop
from .nesting import nesting
from .winding import is_inside, polygon_edges, winding_strips

if TYPE_CHECKING:
    from .patch import NURBPatch

__all__ = [
    "check_loops",
    "explicit_loops",
    "invert_trim",
    "is_kept",
    "loop_area",
    "polygon_loop",
    "reverse_loop",
]

# CAD data has gaps between curves, and tiny crossings at corners. These are shares of a loop's size and area.
_LARGEST_GAP = 0.01
_LARGEST_OVERLAP = 2e-4


def check_loops(patch: NURBPatch) -> None:
    """Raise a `NURBError` that names the first loop that is open, crosses itself or encloses nothing."""
    extent = np.ptp(patch.domain, axis=1)
    for number, loop in enumerate(patch.trim_loops, 1):
        outlines = [loop_outline([curve]) for curve in loop]
        outline = np.concatenate(outlines)
        size = diagonal(outline / extent)
        for index, (before, after) in enumerate(zip(outlines, outlines[1:] + outlines[:1])):
            end, start = before[-1], after[0]
            if lengths((end - start) / extent) > _LARGEST_GAP * size and not _is_pole(patch, end, start):
                raise NURBError(
                    f"Trim loop {number} is open: curve {index + 1} ends at {_place(end)}, "
                    f"but curve {(index + 1) % len(loop) + 1} starts at {_place(start)}"
                )
        middles, areas, winding = winding_strips([outline], 256)
        if areas.sum() <= 1e-12 * size**2 * extent.prod():
            raise NURBError(f"Trim loop {number} encloses no area")
        wrong = winding != (1 if areas @ winding > 0 else -1)
        if areas[wrong].sum() > _LARGEST_OVERLAP * areas.sum():
            place = _place(middles[wrong][areas[wrong].argmax()])
            raise NURBError(f"Trim loop {number} crosses itself, round {place}")


def _is_pole(patch: NURBPatch, end: Floats, start: Floats) -> bool:
    """Whether a gap in (u, v) is a single point in space. Exporters often leave such a side out."""
    low, high = np.transpose(patch.domain)
    u, v = np.clip(np.linspace(end, start, 5), low, high).T
    return np.ptp(u) + np.ptp(v) > 0 and diagonal(patch.evaluate(u, v)) <= 1e-6 * diagonal(patch.points)


def _place(point: Floats) -> str:
    return f"({point[0]:.6g}, {point[1]:.6g})"


def explicit_loops(patch: NURBPatch) -> tuple[Loop, ...]:
    """The kept region with nothing implied: loops inside the domain that all have it on their left.

    So there is an outer loop, outer loops run counter-clockwise, and holes clockwise.
    """
    loops = [part for loop in patch.trim_loops for part in clip_loop(loop, patch.domain)]
    if not loops:
        keeps_inside = any(loop_area(loop) > 0 for loop in patch.trim_loops)
        return () if keeps_inside else (border_loop(patch.domain),)
    outlines = [loop_outline(loop) for loop in loops]
    _, depths = nesting(outlines)
    clockwise = np.array([polygon_area(outline) < 0 for outline in outlines])
    all_holes = bool(clockwise[depths == 0].all())
    turned = clockwise != ((depths + all_holes) % 2 == 1)
    if len(loops) > 1:
        _, areas, winding = winding_strips([o[::-1] if t else o for o, t in zip(outlines, turned)], 128)
        if areas[winding != (-1 if all_holes else 1)].sum() > 5 * _LARGEST_OVERLAP * areas.sum():
            warn("Trim loops cross each other: where two overlap, they cancel")
    result = tuple(reverse_loop(loop) if turn else loop for loop, turn in zip(loops, turned))
    return (border_loop(patch.domain), *result) if all_holes else result


def is_kept(patch: NURBPatch, u: ArrayLike, v: ArrayLike) -> Bools:
    """Whether parameters lie on the part of the patch that its trims leave. `u` and `v` broadcast."""
    us, vs = np.broadcast_arrays(patch.u_basis.clip(u), patch.v_basis.clip(v))
    if not patch.trim_loops:
        return np.ones(us.shape, dtype=bool)
    outlines = [loop_outline(loop, 16) for loop in explicit_loops(patch)]
    if not outlines:
        return np.zeros(us.shape, dtype=bool)
    # Points on the patch's border belong with those just inside it.
    low, high = np.transpose(patch.domain)
    margin = 1e-9 * (high - low)
    points = np.clip(np.column_stack([us.ravel(), vs.ravel()]), low + margin, high - margin)
    return is_inside(*polygon_edges(outlines), points).reshape(us.shape)


def invert_trim(patch: NURBPatch) -> NURBPatch:
    """The patch with the kept and the removed parts exchanged."""
    if not hasattr(patch, "trim_loops"):
        raise NURBError(f"Only a patch has trim loops, not a {type(patch).__name__}")
    loops = explicit_loops(patch)
    whole = np.ptp(patch.domain, axis=1).prod()
    inner = [reverse_loop(loop) for loop in loops if loop_area(loop) < (1 - 1e-9) * whole]
    if loops and not inner:
        raise NURBError("The patch has no trimmed part, so inverting would leave nothing")
    if len(inner) == len(loops):
        inner.insert(0, border_loop(patch.domain))
    return patch.with_trim_loops(inner)

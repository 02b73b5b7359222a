"""What each trim loop of a patch does, and taking one away."""

from collections.abc import Sequence

import numpy as np

from ...errors import NURBError
from ...geometry import NURBPatch
from ...geometry.arrays import Bools, Floats, Ints, whole_number
from ...geometry.loops import Loop, loop_outline, polygon_area, reverse_loop
from ...geometry.winding import is_inside, polygon_edges, winding_strips


def trim_loop_roles(patch: NURBPatch) -> tuple[str, ...]:
    """'OUTLINE', 'HOLE' or 'ISLAND' for each of `patch.trim_loops`."""
    parents, is_hole, _ = _nesting(patch)
    return tuple(
        "HOLE" if hole else "OUTLINE" if parent < 0 else "ISLAND" for parent, hole in zip(parents, is_hole)
    )


def remove_trim_loop(patch: NURBPatch, index: int) -> NURBPatch:
    """The patch without `trim_loops[index]` and the loops inside it.

    Without its only outline, the patch reaches its own border again and keeps its holes.
    """
    parents, is_hole, is_clockwise = _nesting(patch)
    index = whole_number(index, "The loop's index")
    if index >= len(parents):
        raise NURBError(f"There is no trim loop at index {index}: the patch has {len(parents)}")
    gone = np.arange(len(parents)) == index
    if is_hole[index] or parents[index] >= 0 or (parents < 0).sum() > 1:
        while (inner := (parents >= 0) & gone[parents] & ~gone).any():
            gone |= inner
    turned = is_clockwise != is_hole
    loops = [reverse_loop(loop) if turn else loop for loop, turn in zip(patch.trim_loops, turned)]
    return with_loops(patch, [loop for loop, goes in zip(loops, gone) if not goes])


def with_loops(patch: NURBPatch, loops: Sequence[Loop]) -> NURBPatch:
    """The patch trimmed by `loops`, as outlines, holes, islands; by none, if it is just the border."""
    outlines = [loop_outline(loop) for loop in loops]
    ranks = (enclosing(outlines) >= 0) * np.array([1 + (polygon_area(outline) > 0) for outline in outlines])
    loops = [loops[index] for index in np.argsort(ranks, kind="stable")]
    if len(loops) == 1:
        outline, (low, high) = outlines[0], np.transpose(patch.domain)
        if abs(polygon_area((outline - low) / (high - low)) - 1) < 1e-9 and np.allclose(
            np.clip(outline, low, high), outline, rtol=0, atol=1e-9 * (high - low).min()
        ):
            loops = ()
    return patch.with_trim_loops(loops)


def enclosing(outlines: Sequence[Floats]) -> Ints:
    """For each closed polygon the index of the smallest one round it, or -1."""
    strips = [winding_strips([outline], 3) for outline in outlines]
    probes = np.array([m[a.argmax()] if len(a) else o[0] for (m, a, _), o in zip(strips, outlines)])
    order = np.argsort([-abs(polygon_area(outline)) for outline in outlines], kind="stable")
    parents = np.full(len(outlines), -1)
    for place, index in enumerate(order[:-1], 1):
        smaller = order[place:]
        parents[smaller[is_inside(*polygon_edges([outlines[index]]), probes[smaller])]] = index
    return parents


def _nesting(patch: NURBPatch) -> tuple[Ints, Bools, Bools]:
    """Each loop's enclosing loop, whether its inside is removed, and whether it runs clockwise."""
    if not isinstance(patch, NURBPatch):
        raise NURBError(f"Only a patch has trim loops, not a {type(patch).__name__}")
    outlines = [loop_outline(loop) for loop in patch.trim_loops]
    parents = enclosing(outlines)
    is_clockwise = np.array([polygon_area(outline) < 0 for outline in outlines], dtype=bool)
    is_hole, above = np.full(len(parents), is_clockwise[parents < 0].all()), parents
    while (above >= 0).any():
        is_hole ^= above >= 0
        above = np.where(above >= 0, parents[above], -1)
    return parents, is_hole, is_clockwise

"""The second and third stages of meshing: seams between the outlines, then the faces within each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import NURBCurve, NURBPatch, Shape
from ..geometry.arrays import Ints
from .borders import Borders, Family
from .filling import fill
from .layout import Layout
from .outline import Outline
from .pieces import Piece
from .seams import Seams, edge_keys, stitch
from .sheets import Sheet
from .tangles import MOST_UNTANGLINGS, untangling_cuts


@dataclass(frozen=True, eq=False)
class Batch:
    """Shapes that share one piece."""

    piece: Piece
    members: list[int]
    # (members, outline vertices): equal numbers are one vertex. None for curves.
    weld_ids: Ints | None = None
    # For each vertex of the outline, the next.
    following: Ints | None = None


@dataclass(frozen=True, eq=False)
class Joined:
    """The patches of a layout, with outlines that agree."""

    groups: list[tuple[Outline, list[int]]]
    borders: Borders
    seams: Seams


def join(layout: Layout, shapes: Sequence[Shape], weld: float) -> Joined:
    """Neighbours' vertices can tangle an outline. It then gets more of its own, which are shared too."""
    groups, patches = layout.patches, cast(Sequence[NURBPatch], shapes)
    sizes = [len(members) for _, members in groups]
    is_regular = np.repeat([outline.is_plain and layout.gauge is None for outline, _ in groups], sizes)
    group_of = np.repeat(np.arange(len(groups)), sizes)
    for _ in range(MOST_UNTANGLINGS):
        borders = Borders(
            [Family(outline, [patches[n] for n in members]) for outline, members in groups], weld
        )
        result = Joined(groups, borders, stitch(borders, is_regular))
        groups = list(groups)
        for patch, (stitched, _) in result.seams.changed.items():
            if len(cuts := untangling_cuts(stitched)):
                outline, members = groups[group_of[patch]]
                groups[group_of[patch]] = outline.with_vertices(cuts), members
        if groups == result.groups:
            break
    return result


def keeps_joins(old: Shape, new: Shape) -> bool:
    """Whether moved control points cannot have changed any seam: the rims and the box are as they were."""
    if isinstance(old, NURBCurve) or isinstance(new, NURBCurve):
        return True
    v, u = (1 if basis.is_clamped else basis.order - 1 for basis in (old.v_basis, old.u_basis))
    moved = old.control_points != new.control_points
    moved[v:-v, u:-u] = False
    return not old.trim_loops and not moved.any() and np.array_equal(old.bounds(), new.bounds())


def patch_batches(layout: Layout, joined: Joined) -> list[Batch]:
    borders, seams = joined.borders, joined.seams
    batches, singles, first = [], [], 0
    for family, (outline, members) in zip(borders.families, joined.groups):
        ids = seams.ids[borders.offsets[first] : borders.offsets[first + len(members)]].reshape(
            len(members), -1
        )
        is_single = np.isin(np.arange(first, first + len(members)), list(seams.changed))
        is_single |= not outline.is_plain or not (layout.gauge is None or layout.gauge.measures_cells)
        singles += [
            (members[n], *seams.changed.get(first + n, (outline, ids[n]))) for n in np.flatnonzero(is_single)
        ]
        if not is_single.all():
            alike = np.array(members)[~is_single].tolist()
            batches.append(
                Batch(Sheet(family.patches[0], outline), alike, ids[~is_single], outline.following)
            )
        first += len(members)
    taken: set[int] = set()
    for _, outline, ids in singles:
        taken.update(edge_keys(ids, ids[outline.following]).tolist())
    for index, outline, ids in singles:
        patch = cast(NURBPatch, layout.placed[index])
        sheet = Sheet(patch, outline, fill(outline, ids, taken, patch, layout.gauge))
        batches.append(Batch(sheet, [index], ids[None], outline.following))
    return batches

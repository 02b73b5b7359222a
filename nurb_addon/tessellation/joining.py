"""The second and third stages of meshing: seams between the outlines, then the faces within each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import NURBCurve, NURBPatch, Shape
from ..geometry.arrays import Floats, Ints, lengths
from ..geometry.evaluation import patch_sums
from .filling import fill
from .layout import Layout
from .outline import Outline
from .pieces import Piece
from .seams import Borders, Seams, edge_keys, stitch
from .sheets import Sheet, stacked_nets
from .tangles import MOST_UNTANGLINGS, untangling_cuts

# A patch's own seams and poles are closed within this share of its size when welding is off.
_OWN_SEAMS = 1e-6
# The weld tolerance never exceeds this share of a patch's size, lest a small patch melt away.
_LARGEST_WELD = 0.01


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
    groups = layout.patches
    sizes = [len(members) for _, members in groups]
    is_regular = np.repeat([outline.is_plain and layout.gauge is None for outline, _ in groups], sizes)
    group_of = np.repeat(np.arange(len(groups)), sizes)
    for _ in range(MOST_UNTANGLINGS):
        borders = _borders(groups, shapes, weld)
        result = Joined(groups, borders, stitch(borders, weld > 0, is_regular))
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


def _borders(groups: list[tuple[Outline, list[int]]], shapes: Sequence[Shape], weld: float) -> Borders:
    """The outlines' vertices in space, with patches in the order of the groups."""
    patches: list[NURBPatch] = []
    outlines: list[Outline] = []
    positions, following, lows, highs, counts = [], [], [], [], []
    total = 0
    for outline, members in groups:
        group = cast(list[NURBPatch], [shapes[index] for index in members])
        nets, count = stacked_nets(group), len(outline.s)
        positions.append(_outline_positions(group[0], nets, outline.uv))
        following.append((total + count * np.arange(len(group))[:, None] + outline.following).ravel())
        points = np.ascontiguousarray((nets[..., :3] / nets[..., 3:]).reshape(len(group), -1, 3).T)
        lows.append(points.min(axis=1).T)
        highs.append(points.max(axis=1).T)
        patches += group
        outlines += [outline] * len(group)
        counts += [count] * len(group)
        total += count * len(group)
    low, high = np.concatenate(lows), np.concatenate(highs)
    sizes, whole = lengths(high - low), lengths(high.max(axis=0) - low.min(axis=0))
    tolerances = np.minimum(weld * whole, _LARGEST_WELD * sizes) if weld else _OWN_SEAMS * sizes
    offsets, owners = np.cumsum([0, *counts]), np.repeat(np.arange(len(counts)), counts)
    on_frame = [np.tile(outline.on_frame, len(members)) for outline, members in groups]
    vertices = np.concatenate(following), np.concatenate(on_frame), np.concatenate(positions)
    return Borders(patches, outlines, offsets, owners, *vertices, tolerances, np.array([low, high]))


def _outline_positions(patch: NURBPatch, nets: Floats, uv: Floats) -> Floats:
    """(patches * vertices, 3) for nets that share the bases of `patch`."""
    count, rows, columns, _ = nets.shape
    if 4 * count > rows * columns:
        # With many small nets it pays to find the weight of each control point once.
        each_point = np.eye(rows * columns).reshape(rows, columns, -1)
        table = patch_sums(patch.u_basis, patch.v_basis, each_point, *uv.T)[0, 0]
        sums = (nets.transpose(3, 0, 1, 2).reshape(4 * count, -1) @ table).reshape(4, -1)
    else:
        channels = nets.transpose(1, 2, 3, 0).reshape(rows, columns, -1)
        sums = patch_sums(patch.u_basis, patch.v_basis, channels, *uv.T).reshape(4, -1)
    return (sums[:3] / sums[3]).T.copy()


def patch_batches(layout: Layout, joined: Joined) -> list[Batch]:
    borders, seams = joined.borders, joined.seams
    batches, singles, first = [], [], 0
    for outline, members in joined.groups:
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
                Batch(Sheet(borders.patches[first], outline), alike, ids[~is_single], outline.following)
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

"""Holes and projected outlines. A cut carries on over seams, poles, older holes and neighbouring patches."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ...geometry import NURBCurve, NURBPatch, Shape, as_shapes
from ...geometry.arrays import Bools, Floats, finite_number, lengths, unit
from ...geometry.loops import loop_outline, polygon_loop
from ...geometry.proximity import overlapping_boxes
from ...geometry.queries import closest_point, ray_hits
from ...geometry.queries.closest import closest_shape
from ...geometry.winding import winding_strips
from ..vectors import as_direction, as_point, perpendicular, positive
from .cutters import Ball, Cutter, Prism
from .overlay import Overlay, Piece
from .roles import with_loops


class Cut(NamedTuple):
    cutter: Cutter
    # Which of the covered pieces the cut starts in. It spreads to those that join them.
    starts: Callable[[Sequence[Piece]], Bools]
    keeps_inside: bool = False


def cut_round_hole(shapes: NURBPatch | Iterable[Shape], center: ArrayLike, radius: float) -> Any:
    """A hole whose rim is everywhere `radius` from the point of the surface nearest to `center`.

    One patch gives one patch. Several shapes give a tuple, less any patch of which nothing is left.
    """
    return _applied(shapes, lambda given: round_hole(given, center, radius))


def cut_rectangular_hole(
    shapes: NURBPatch | Iterable[Shape], center: ArrayLike, width: float, height: float, angle: float = 0.0
) -> Any:
    """A hole that is a rectangle seen along the normal at `center`. At `angle` 0 its width lies along u."""
    return _applied(shapes, lambda given: rectangular_hole(given, center, width, height, angle))


def trim_by_projection(
    shapes: NURBPatch | Iterable[Shape],
    curves: NURBCurve | Iterable[NURBCurve],
    direction: ArrayLike,
    keep: str = "OUTSIDE",
    through: bool = False,
) -> Any:
    """Cut along `curves` as they look along `direction`, and keep what is 'OUTSIDE' or 'INSIDE' them.

    The inside of a single open curve is its left. Only the surface met first is cut, unless `through`.
    """
    return _applied(shapes, lambda given: projection(given, curves, direction, keep, through))


def round_hole(shapes: Sequence[Shape], center: ArrayLike, radius: float) -> Cut:
    patch, u, v = _foot(shapes, center)
    place = patch.evaluate(u, v)
    return Cut(Ball(place, _size(radius, "The radius", patch)), lambda pieces: _nearest(pieces, place))


def rectangular_hole(
    shapes: Sequence[Shape], center: ArrayLike, width: float, height: float, angle: float
) -> Cut:
    patch, u, v = _foot(shapes, center)
    half = np.array([_size(width, "The width", patch), _size(height, "The height", patch)]) / 2
    place, normal, turn = patch.evaluate(u, v), patch.normal(u, v), finite_number(angle, "The angle")
    along, across = (lengths(patch.derivative(u, v, n, 1 - n)) * np.ptp(patch.domain[1 - n]) for n in (1, 0))
    x = (
        unit(patch.derivative(u, v))
        if min(along, across) > 1e-6 * max(along, across)
        else perpendicular(normal)
    )
    x = np.cos(turn) * x + np.sin(turn) * np.cross(normal, x)
    outline = polygon_loop(half * [(-1, -1), (1, -1), (1, 1), (-1, 1)])
    prism = Prism(place, np.array([x, np.cross(normal, x)]), outline, half.min())
    return Cut(prism, lambda pieces: _nearest(pieces, place))


def projection(
    shapes: Sequence[Shape],
    curves: NURBCurve | Iterable[NURBCurve],
    direction: ArrayLike,
    keep: str,
    through: bool,
) -> Cut:
    if keep not in ("OUTSIDE", "INSIDE"):
        raise NURBError(f"keep must be 'OUTSIDE' or 'INSIDE', not {keep!r}")
    outlines = [shape for shape in as_shapes(curves) if isinstance(shape, NURBCurve)]
    if not outlines:
        raise NURBError("There is no curve to project")
    way = as_direction(direction, "The direction")
    reach = np.concatenate([patch.points.reshape(-1, 3) for patch in patches_among(shapes)])
    prism = Prism.of_curves(outlines, way, reach)

    def starts(pieces: Sequence[Piece]) -> Bools:
        return np.ones(len(pieces), dtype=bool) if through else _in_front(pieces, way, prism.tolerance)

    return Cut(prism, starts, keep == "INSIDE")


def cut_each(
    shapes: Sequence[Shape], cut: Cut, progress: Callable[[float], object] = lambda share: None
) -> list[Shape | None]:
    """Each shape after the cut: itself if untouched, and None if nothing is left of it."""
    overlays = {}
    for index, shape in enumerate(shapes):
        if isinstance(shape, NURBPatch) and cut.cutter.may_touch(shape):
            progress(index / len(shapes) / 2)
            overlays[index] = Overlay(shape, cut.cutter)
    pieces = [piece for overlay in overlays.values() for piece in overlay.pieces]
    if not pieces:
        raise NURBError("The cut misses the surface, or falls where it is already trimmed away")
    if len(pieces) > 1:
        pieces = _joined_to(pieces, cut.starts(pieces), cut.cutter.tolerance)
    result = [None if cut.keeps_inside and isinstance(shape, NURBPatch) else shape for shape in shapes]
    for index, overlay in overlays.items():
        if chosen := [piece for piece in pieces if piece.overlay is overlay]:
            progress((1 + index / len(shapes)) / 2)
            loops = overlay.only(chosen) if cut.keeps_inside else overlay.without(chosen)
            result[index] = with_loops(overlay.patch, loops) if loops else None
    if not any(isinstance(shape, NURBPatch) for shape in result):
        raise NURBError("The cut would leave nothing of the surface")
    return result


def _applied(shapes: NURBPatch | Iterable[Shape], cut_for: Callable[[Sequence[Shape]], Cut]) -> Any:
    given = as_shapes(shapes)
    left = tuple(shape for shape in cut_each(given, cut_for(given)) if shape is not None)
    return left[0] if isinstance(shapes, NURBPatch) else left


def patches_among(shapes: Sequence[Shape]) -> list[NURBPatch]:
    patches = [shape for shape in shapes if isinstance(shape, NURBPatch)]
    if not patches:
        raise NURBError("There is no patch to trim; curves cannot be trimmed")
    return patches


def _foot(shapes: Sequence[Shape], center: ArrayLike) -> tuple[NURBPatch, float, float]:
    """The nearest patch and the place on it, which may be in an older hole."""
    patches, point = patches_among(shapes), as_point(center, "The center")
    patch = patches[closest_shape(patches, point)[0]]
    u, v = closest_point(patch.with_trim_loops(()), point).parameters
    return patch, u, v


def _size(value: float, what: str, patch: NURBPatch) -> float:
    size, least = positive(value, what), 1e-5 * lengths(np.ptp(patch.bounds(), axis=0))
    if size < least:
        raise NURBError(f"{what} must be at least {least:.2g} to show on a patch of this size, not {size:g}")
    return size


def _nearest(pieces: Sequence[Piece], place: Floats) -> Bools:
    return np.arange(len(pieces)) == closest_shape([piece.patch for piece in pieces], place)[0]


def _in_front(pieces: Sequence[Piece], direction: Floats, tolerance: float) -> Bools:
    """Which pieces can be seen, at least in part, by looking along `direction`."""
    probes = []
    for piece in pieces:
        middles, areas, _ = winding_strips([loop_outline(loop) for loop in piece.patch.trim_loops], 8)
        inner = np.clip(middles[np.argsort(-areas)[:8]], *np.transpose(piece.patch.domain))
        probes.append(piece.patch.evaluate(*inner.T))
    origins = np.concatenate(probes) - 100 * tolerance * direction
    hidden = np.zeros(len(origins), dtype=bool)
    for overlay in {piece.overlay for piece in pieces}:
        hidden |= ray_hits(overlay.patch, origins, -direction).hit
    owner = np.repeat(np.arange(len(pieces)), [len(points) for points in probes])
    return np.bincount(owner[~hidden], minlength=len(pieces)) > 0


def _joined_to(pieces: Sequence[Piece], chosen: Bools, tolerance: float) -> list[Piece]:
    """The `chosen` pieces, and all that share a rim with them, directly or through others."""
    rims = [(index, rim) for index, piece in enumerate(pieces) for rim in piece.old_rims()]
    if rims and not chosen.all():
        owner = np.concatenate([np.full(len(rim) - 1, index) for index, rim in rims])
        ends = np.concatenate([np.stack([rim[:-1], rim[1:]]) for _, rim in rims], axis=1)
        low, high = ends.min(axis=0) - 10 * tolerance, ends.max(axis=0) + 10 * tolerance
        first, second = (owner[index] for index in overlapping_boxes(low, high, low, high))
        while not chosen[second[chosen[first]]].all():
            chosen[second[chosen[first]]] = True
    return [piece for piece, is_chosen in zip(pieces, chosen) if is_chosen]

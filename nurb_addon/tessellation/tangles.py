"""Where the chords of an outline are too coarse to keep its loops apart."""

import numpy as np

from ..geometry.arrays import Bools, Floats, Ints, cross_2d, dots, lengths
from ..geometry.proximity import overlapping_boxes
from .outline import Outline

MOST_UNTANGLINGS = 7


def untangled(outline: Outline) -> Outline:
    """The outline with more vertices where its chords would cross although its rim does not."""
    for _ in range(MOST_UNTANGLINGS):
        cuts = untangling_cuts(outline)
        if not len(cuts):
            break
        outline = outline.with_vertices(cuts)
    return outline


def untangling_cuts(outline: Outline) -> Floats:
    """The middles of segments that cross another, cut off a loop, or make a loop with no inside."""
    inner = np.flatnonzero(~outline.on_frame)
    if not len(inner):
        return np.zeros(0)
    middles, extent = (outline.s + outline.s_ends) / 2, np.ptp(outline.rim.frame, axis=1)
    points, own = outline.uv / extent, np.arange(len(middles))
    starts, ends = points[inner], points[outline.following[inner]]
    is_cut = outline.following[outline.following] == own
    is_cut[inner[_crossing(starts, ends)]] = True
    one_of_each_loop = points[outline.following < own]
    if len(one_of_each_loop) > 1:
        arcs = outline.rim.evaluate(middles[inner]) / extent
        is_cut[inner[_enclosing(starts, ends, arcs, one_of_each_loop)]] = True
    return middles[is_cut]


def _crossing(starts: Floats, ends: Floats) -> Ints:
    box = np.minimum(starts, ends), np.maximum(starts, ends)
    a, b = overlapping_boxes(*box, *box)

    def straddles(line: Ints, other: Ints) -> Bools:
        first, second = (cross_2d((ends - starts)[line], p[other] - starts[line]) for p in (starts, ends))
        return first * second < -1e-24

    return a[straddles(a, b) & straddles(b, a)]


def _enclosing(starts: Floats, ends: Floats, arcs: Floats, points: Floats) -> Ints:
    """The chords with one of `points` between them and their arc, taken for a parabola through `arcs`."""
    centers: Floats = (starts + ends) / 2
    radii = lengths(ends - starts)[:, None] / 2
    chord, point = overlapping_boxes(centers - radii, centers + radii, points, points)
    directions, offsets = (ends - starts)[chord], points[point] - starts[chord]
    along = dots(offsets, directions) / np.maximum(dots(directions, directions), 1e-300)
    # A circle's arc is a little fuller than the parabola.
    height = 4.5 * along * (1 - along) * cross_2d(directions, (arcs - starts)[chord])
    aside = cross_2d(directions, offsets)
    return chord[(along > 0) & (along < 1) & (aside * (height - aside) > 1e-24)]

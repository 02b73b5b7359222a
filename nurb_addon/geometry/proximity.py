"""Finding what is near what, without comparing everything with everything."""

import numpy as np

from .arrays import Floats, Ints

_LEAF = 4


def _tree(low: Floats, high: Floats) -> tuple[Ints, list[Floats]]:
    """Boxes sorted along a Z-order curve, and levels of (2 d, nodes) bounds from the root down to them."""
    centers = (low + high).T
    centers = centers - centers.min(axis=1, keepdims=True)
    bits = 60 // len(centers)
    cells = (centers * ((2**bits - 1) / max(centers.max(), 1e-300))).astype(np.int64)
    byte = sum(((np.arange(1024) >> bit) & 1) << (bit * len(centers)) for bit in range(10))
    codes = np.zeros(len(low), dtype=np.int64)
    for axis, cell in enumerate(cells):
        for shift in range(0, bits, 10):
            codes |= np.take(byte, (cell >> shift) & 1023) << (shift * len(centers) + axis)
    order = np.argsort(codes)
    # Upper bounds are negated, so that one minimum and one comparison serve both ends.
    levels = [np.concatenate([low[order].T, -high[order].T])]
    while levels[0].shape[1] > _LEAF:
        levels.insert(0, np.minimum.reduceat(levels[0], np.arange(0, levels[0].shape[1], _LEAF), axis=1))
    return order, levels


def overlapping_boxes(low: Floats, high: Floats, other_low: Floats, other_high: Floats) -> tuple[Ints, Ints]:
    """All pairs (i, j) where box i of the first (n, d) set touches box j of the second, in no order."""
    if not len(low) or not len(other_low):
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    order, levels = _tree(low, high)
    other_order, other_levels = _tree(other_low, other_high)
    depth = max(len(levels), len(other_levels))
    first = second = np.zeros(1, dtype=np.intp)
    half = low.shape[1]
    for level in range(-depth, 0):
        # The shallower tree waits at its top level until the other has come down to it.
        ours, theirs = levels[max(level, -len(levels))], other_levels[max(level, -len(other_levels))]
        steps = [
            np.arange(_LEAF if level == -depth or level > -len(t) else 1) for t in (levels, other_levels)
        ]
        first = first[:, None] * len(steps[0]) + steps[0]
        second = second[:, None] * len(steps[1]) + steps[1]
        touching = (first < ours.shape[1])[:, :, None] & (second < theirs.shape[1])[:, None]
        for row in range(2 * half):
            bound = ours[row].take(first, mode="clip")
            touching &= bound[:, :, None] <= -theirs[row - half].take(second, mode="clip")[:, None]
        pair, i, j = np.nonzero(touching)
        first, second = first[pair, i], second[pair, j]
    return order[first], other_order[second]

"""Choosing parameters along one direction: of a curve, a rim, or a patch's rows."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..geometry import Basis, NURBCurve
from ..geometry.arrays import Bools, Floats, Ints, lengths, subdivided, unit
from .gauges import Gauge
from .limits import Budget

Path = Callable[[Floats], Floats]
_MOST_ROUNDS = 60


def probes_of(basis: Basis, start: float, end: float, least: int) -> Floats:
    """Parameters from `start` to `end` that miss no wave of a shape: several a span, and `least` in all."""
    breaks = basis.breaks
    breaks = np.concatenate([[start], breaks[(breaks > start) & (breaks < end)], [end]])
    return np.unique(subdivided(breaks, max(basis.order + 1, -(-least // (len(breaks) - 1)))))


def bent_joints(basis: Basis, coefficients: Floats) -> Floats:
    """The joints that a mesh must have a line at: all but those between two spans of one straight line."""
    if not len(basis.joints):
        return basis.joints
    points = (coefficients[..., :-1] / coefficients[..., -1:]).reshape(basis.count, -1, 3)
    legs = np.diff(points, axis=0)
    degree = basis.order - 1
    windows = sliding_window_view(legs, 2 * degree, axis=0)[
        np.searchsorted(basis.knots, basis.joints) - 1 - degree
    ]
    chord, polygon = lengths(windows.sum(axis=-1)), lengths(windows.swapaxes(-1, -2)).sum(axis=-1)
    return basis.joints[(chord < (1 - 1e-14) * polygon).any(axis=1)]


def turning(points: Floats, is_corner: Bools) -> Floats:
    """How far (n, ..., d) polylines turn along each of their n - 1 steps, not counting their corners."""
    steps = np.diff(points, axis=0)
    sizes = lengths(steps)
    real = sizes > 1e-7 * np.median(sizes) + 1e-13 * np.abs(points).max()
    at_points = 2 * np.arcsin(np.minimum(lengths(np.diff(unit(steps), axis=0)) / 2, 1))
    counted = real[:-1] & real[1:] & ~is_corner[1:-1].reshape(-1, *[1] * (sizes.ndim - 1))
    total, count = np.zeros((2, *sizes.shape))
    for ends in (slice(1, None), slice(-1)):
        total[ends] += at_points * counted
        count[ends] += counted
    return total / np.maximum(count, 1)


def spaced(probes: Floats, segments: Floats, fixed: Floats) -> Floats:
    """Parameters that include `fixed` (a subset of `probes`) and share out the `segments` between probes."""
    progress = np.append(0, np.cumsum(segments + 1e-7 * (1 + segments.mean()) / len(segments)))
    at_fixed = progress[np.searchsorted(probes, fixed)]
    counts = np.maximum(np.ceil(np.diff(at_fixed) - 0.01), 1).astype(np.intp)
    result = np.interp(subdivided(at_fixed, counts), progress, probes)
    result[np.append(0, np.cumsum(counts))] = fixed
    return np.unique(result)


def sample_path(
    path: Path,
    probes: Floats,
    fixed: Floats,
    gauge: Gauge,
    budget: Budget,
    least_segments: Floats | float = 0.0,
    is_skipped: Callable[[Floats], Bools] | None = None,
    is_given: Bools | bool = False,
) -> Floats:
    """Parameters at which the chords of `path` pass the gauge.

    `is_skipped` tells the parameters that are no part of the path. Between probes where `is_given`, the
    fixed parameters are expected to do, and more are added only if they fail.
    """
    points = path(probes)
    turns = turning(points, np.isin(probes, fixed))
    segments = np.maximum(
        np.maximum(gauge.path_segments(points, turns), turns / gauge.max_turn), least_segments
    )
    segments *= np.logical_not(is_given)
    budget.check(segments.sum(), 1)
    t = spaced(probes, segments, fixed)
    vertices = path(t)
    doubtful = np.arange(len(t) - 1)
    for _ in range(_MOST_ROUNDS):
        if is_skipped:
            doubtful = doubtful[~is_skipped(t[doubtful])]
        cuts = _cuts(path, t, vertices, doubtful, probes, points, gauge)
        if not len(cuts):
            break
        budget.check(len(t) + len(cuts), 1)
        at = np.searchsorted(t, cuts)
        t, vertices = np.insert(t, at, cuts), np.insert(vertices, at, path(cuts), axis=0)
        doubtful = ((at + np.arange(len(at)))[:, None] - (1, 0)).ravel()
    return t


def _cuts(
    path: Path, t: Floats, vertices: Floats, chords: Ints, probes: Floats, points: Floats, gauge: Gauge
) -> Floats:
    """A parameter inside each of the given chords that fails: where it is worst, or else its middle."""
    low, high = t[chords], t[chords + 1]
    if len(gauge.chord_samples) < 2:
        between = path((low + high) / 2) if len(gauge.chord_samples) else vertices[chords]
        cuts = ((low + high) / 2)[gauge.chord_excess(vertices[chords], vertices[chords + 1], between) > 1]
    else:
        samples = (low[:, None] + (high - low)[:, None] * gauge.chord_samples).ravel()
        probe_chords = np.searchsorted(t[1:-1], probes, "right")
        relevant = np.isin(probe_chords, chords)
        chord = np.append(np.repeat(chords, len(gauge.chord_samples)), probe_chords[relevant])
        between = np.concatenate([path(samples), points[relevant]])
        excess = gauge.chord_excess(vertices[chord], vertices[chord + 1], between)
        failing = np.flatnonzero(excess > 1)
        failing = failing[np.argsort(-excess[failing])]
        cuts = np.append(samples, probes[relevant])[failing[np.unique(chord[failing], return_index=True)[1]]]
    return cuts[~np.isin(cuts, t)]


def sample_curve(curve: NURBCurve, gauge: Gauge, budget: Budget) -> Floats:
    start, end = curve.domain
    fixed = np.concatenate([[start], bent_joints(*curve.along()), [end]])
    return sample_path(curve.evaluate, probes_of(curve.basis, start, end, 256), fixed, gauge, budget)

"""Shapes with known answers, and SciPy as an outside evaluator."""

import numpy as np
from scipy.interpolate import BSpline, NdBSpline

from nurb_addon import NURBCurve, NURBPatch, TrimCurve

ROOT_HALF = np.sqrt(0.5)
CIRCLE_POINTS = np.array(
    [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float
)
CIRCLE_WEIGHTS = np.array([1, ROOT_HALF] * 4 + [1])
CIRCLE_KNOTS = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]) / 4

WAVE = NURBCurve.from_points(
    3, [(0, 0, 0), (1, 2, 0), (3, 2, 1), (4, 0, 1), (6, 1, 0)], knots=[0, 0, 0, 1, 3, 4, 4, 4]
)
UNCLAMPED = NURBCurve.from_points(4, [(0, 0), (6, 6), (12, 0), (18, 6), (24, 0)], knots=range(9))
PERIODIC = NURBCurve.from_points(4, ([(6, 0), (0, 6), (-6, 0), (0, -6)] * 2)[:7], knots=range(11))
QUARTER = NURBCurve.from_points(3, CIRCLE_POINTS[:3], CIRCLE_WEIGHTS[:3])
CIRCLE = NURBCurve.from_points(3, CIRCLE_POINTS, CIRCLE_WEIGHTS, CIRCLE_KNOTS)
SQUARE = NURBPatch.from_points(2, 2, [[(0, 0), (1, 0)], [(0, 1), (1, 1)]])


def extruded(curve, height):
    points = [curve.points, np.add(curve.points, (0, 0, height))]
    return NURBPatch.from_points(curve.order, 2, points, [curve.weights] * 2, curve.knots)


def revolved(profile):
    """An (x = radius, y = height) profile turned about Z."""
    radius, height, _ = profile.points.T
    points = np.dstack([radius[:, None, None] * CIRCLE_POINTS, np.tile(height[:, None], 9)])
    weights = np.outer(profile.weights, CIRCLE_WEIGHTS)
    return NURBPatch.from_points(3, profile.order, points, weights, CIRCLE_KNOTS, profile.knots)


def sphere(radius=1.0):
    half = radius * np.array([(0, -1), (1, -1), (1, 0), (1, 1), (0, 1)])
    return revolved(NURBCurve.from_points(3, half, CIRCLE_WEIGHTS[:5], [0, 0, 0, 0.5, 0.5, 1, 1, 1]))


def torus(major=2.0, minor=0.5):
    return revolved(
        NURBCurve.from_points(3, CIRCLE_POINTS * minor + (major, 0), CIRCLE_WEIGHTS, CIRCLE_KNOTS)
    )


def round_loop(center, radius, clockwise=False):
    curve = TrimCurve.from_points(3, CIRCLE_POINTS * radius + center, CIRCLE_WEIGHTS, CIRCLE_KNOTS)
    return (curve.reverse() if clockwise else curve,)


def translation(x, y, z):
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def random_knots(rng, order, count):
    """Legal knots with uneven spans and repeats; clamped half of the time."""
    steps = rng.uniform(0.2, 1, count + order)
    for at in range(order + 1, count, order):
        steps[at : min(at + rng.integers(0, order - 1), count)] = 0
    knots = np.cumsum(steps) - 3
    return np.clip(knots, knots[order - 1], knots[count]) if rng.random() < 0.5 else knots


def random_curve(rng, order):
    count = order + rng.integers(0, 8)
    points, weights = rng.uniform(-1, 1, (count, 3)), rng.uniform(0.3, 3, count)
    return NURBCurve.from_points(order, points, weights, random_knots(rng, order, count))


def random_patch(rng, u_order, v_order, roughness=0.3):
    """A bumpy rational sheet."""
    nu, nv = u_order + rng.integers(0, 4), v_order + rng.integers(0, 4)
    x, y = np.meshgrid(np.arange(nu), np.arange(nv))
    points = np.dstack([x, y, 0 * x]) + rng.uniform(-1, 1, (nv, nu, 3)) * (roughness, roughness, 1)
    knots = random_knots(rng, u_order, nu), random_knots(rng, v_order, nv)
    return NURBPatch.from_points(u_order, v_order, points, rng.uniform(0.5, 2, (nv, nu)), *knots)


def scipy_curve(curve, t):
    values = BSpline(curve.knots, curve.control_points, curve.order - 1)(t)
    return values[..., :-1] / values[..., -1:]


def scipy_sums(patch, u, v, du=0, dv=0):
    knots = patch.v_knots.copy(), patch.u_knots.copy()
    spline = NdBSpline(knots, patch.control_points.copy(), (patch.v_order - 1, patch.u_order - 1))
    return spline(np.stack(np.broadcast_arrays(v, u), axis=-1), nu=(dv, du))


def scipy_patch(patch, u, v):
    values = scipy_sums(patch, u, v)
    return values[..., :3] / values[..., 3:]

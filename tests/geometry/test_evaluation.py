import numpy as np
import pytest
from scipy.interpolate import BSpline

from nurb_addon import NURBCurve, NURBError, NURBPatch
from nurb_addon.geometry.proximity import overlapping_boxes
from tests import shapes
from tests.closeness import assert_allclose
from tests.shapes import PERIODIC, QUARTER, WAVE

ORDERS = range(2, 17)


@pytest.mark.parametrize("order", ORDERS)
def test_curves_agree_with_scipy(order):
    rng = np.random.default_rng(order)
    for _ in range(5):
        curve = shapes.random_curve(rng, order)
        t = np.append(rng.uniform(*curve.domain, 50), curve.basis.breaks)
        spline = BSpline(curve.knots, curve.control_points, order - 1)
        sums = [spline(t, nu=n) for n in range(3)]
        (x, w), (dx, dw), (ddx, ddw) = ((s[:, :3], s[:, 3:]) for s in sums)
        point = x / w
        slope = (dx - dw * point) / w
        bend = (ddx - 2 * dw * slope - ddw * point) / w
        for n, expected in enumerate([point, slope, bend]):
            assert_allclose(curve.derivative(t, n), expected, atol=1e-11 * max(1, np.abs(expected).max()))


@pytest.mark.parametrize("order", ORDERS)
def test_patches_agree_with_scipy(order):
    rng = np.random.default_rng(order)
    patch = shapes.random_patch(rng, order, 18 - order)
    u, v = (np.append(rng.uniform(*ends, 30), ends) for ends in patch.domain)
    point = shapes.scipy_patch(patch, u, v)
    assert_allclose(patch.evaluate(u, v), point, atol=1e-11)
    grid = shapes.scipy_patch(patch, u, v[:5, None])
    assert_allclose(patch.evaluate_grid(u, v[:5]), grid, atol=1e-11)
    assert_allclose(patch.evaluate(u[:, None], v[:5]), grid.swapaxes(0, 1), atol=1e-11)
    w, in_u, in_v = (shapes.scipy_sums(patch, u, v, *n) for n in ((0, 0), (1, 0), (0, 1)))
    tangents = [(d[:, :3] - d[:, 3:] * point) / w[:, 3:] for d in (in_u, in_v)]
    assert_allclose(patch.derivative(u, v, 0, 1), tangents[1], atol=1e-11)
    normal = np.cross(*tangents)
    assert_allclose(patch.normal(u, v), normal / np.linalg.norm(normal, axis=1, keepdims=True), atol=1e-11)


def test_values_on_knots_and_sides_of_derivatives():
    assert_allclose(WAVE.evaluate([1, 2, 4]), [(5 / 3, 2, 1 / 3), (17 / 6, 5 / 3, 5 / 6), (6, 1, 0)])
    assert_allclose(WAVE.derivative([1, 4], 2), [(-1 / 3, -2 / 3, -1 / 3), (10 / 3, 10 / 3, -2)])
    assert WAVE.evaluate(2).shape == (3,)
    assert WAVE.evaluate([]).shape == (0, 3)
    assert not WAVE.derivative(2, 5).round(12).any()


def test_rounding_error_outside_the_domain_is_forgiven_and_more_is_not():
    assert_allclose(WAVE.evaluate([-1e-12, 4 + 1e-12]), [(0, 0, 0), (6, 1, 0)])
    for t in (-1e-5, np.nan, "a"):
        with pytest.raises(NURBError, match="parameter"):
            WAVE.evaluate(t)


def test_close_knots():
    knots = [1000, 1000, 1000.5, 1000.50001, 1001, 1001]
    curve = NURBCurve.from_points(2, [(0, 0), (1, 0), (1, 1), (2, 1)], knots=knots)
    assert_allclose(curve.evaluate(1000.500005), (1, 0.5, 0), atol=1e-6)


def test_periodic_curve():
    curve = PERIODIC.reparametrize(0, 1)
    assert curve.is_closed and not WAVE.is_closed
    assert_allclose(curve.evaluate([0, 1, 0.125])[:, :2], [(0, 4), (0, 4), (-2.75, 2.75)], atol=1e-12)


@pytest.mark.parametrize(("radius", "offset"), [(1, 0), (1e-4, 0), (1e4, 0), (1, 1e3)])
def test_normals_at_and_near_poles(radius, offset):
    patch = shapes.sphere(radius).transform(shapes.translation(offset, offset, offset))
    u, v = np.linspace(0, 1, 13), np.array([0, 1e-13, 1e-4, 0.3, 0.5, 1 - 1e-4, 1])[:, None]
    expected = (patch.evaluate(u, v) - offset) / radius
    assert_allclose(patch.normal(u, v), expected, atol=1e-8)
    assert_allclose(patch.swap_uv().normal(v, u), -expected, atol=1e-8)


def test_normals_at_a_pole_that_went_through_float32():
    patch = shapes.sphere().transform(shapes.translation(0.3, 0.7, 1.1))
    patch = patch.with_control_points(patch.control_points.astype(np.float32))
    assert_allclose(patch.normal(np.linspace(0, 1, 13), 1), np.tile([0, 0, 1], (13, 1)), atol=1e-5)


def test_normals_at_a_cone_tip_a_doubled_row_and_a_flat_corner():
    cone = shapes.revolved(NURBCurve.from_points(2, [(1, 0), (0, 1)]))
    u = np.linspace(0, 1, 9)
    assert_allclose(cone.normal(u, 1), cone.normal(u, 0.5), atol=1e-12)
    doubled = shapes.revolved(NURBCurve.from_points(4, [(1, 0), (0.5, 0.5), (0, 1), (0, 1)]))
    assert_allclose(doubled.normal(u, 1), cone.normal(u, 0.5), atol=1e-12)
    flat_corner = NURBPatch.from_points(2, 2, [[(0, 0, 0), (1, 0, 0)], [(-1, 0, 0), (0, 0, 1)]])
    assert_allclose(flat_corner.normal(0, 0), (0, -1, 0), atol=1e-12)


def test_bounds():
    arc = QUARTER.transform([[1, -1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert_allclose(arc.bounds(), [(-1, 1, 0), (1, 2, 0)])
    assert_allclose(arc.tight_bounds(), [(-1, 1, 0), (1, np.sqrt(2), 0)], atol=1e-11)
    tilt = np.eye(4)
    tilt[1:3, 1:3] = [[0.8, -0.6], [0.6, 0.8]]
    assert_allclose(shapes.torus().transform(tilt).tight_bounds()[1], (2.5, 2.1, 1.7), atol=1e-10)
    ring = shapes.torus().segment(0.1, 0.4, "v")
    assert_allclose(ring.tight_bounds()[1, 2], 0.5, atol=1e-10)


@pytest.mark.parametrize(("counts", "dimensions"), [((300, 200), 3), ((3, 500), 2), ((90, 1), 3)])
def test_overlapping_boxes_match_brute_force(counts, dimensions):
    rng = np.random.default_rng(1)
    a, b = (rng.random((count, dimensions)) for count in counts)
    expected = np.argwhere((np.abs(a[:, None] - b) <= 0.3).all(axis=2))
    found = np.column_stack(overlapping_boxes(a - 0.1, a + 0.1, b - 0.2, b + 0.2))
    assert len(expected) and sorted(found.tolist()) == expected.tolist()

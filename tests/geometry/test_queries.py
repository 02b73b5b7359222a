from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial import cKDTree
from scipy.special import ellipe

from nurb_addon import NURBCurve, NURBError, NURBPatch
from nurb_addon.geometry.queries import (
    closest_point,
    curvature,
    curvature_vector,
    even_parameters,
    even_points,
    length,
    parameters_at_length,
    ray_hits,
    surface_curvature,
)
from tests import shapes
from tests.shapes import CIRCLE, QUARTER, SQUARE, WAVE, round_loop, sphere, torus, translation

ELLIPSE = CIRCLE.transform(np.diag([3.0, 1, 1, 1]))
WASHER = SQUARE.with_trim_loops([round_loop((0.5, 0.5), 0.25, clockwise=True)])


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (CIRCLE, 2 * np.pi),
        (CIRCLE.segment(0, 0.75).transform(np.diag([2.0, 2, 2, 1])), 3 * np.pi),
        (CIRCLE.transform(translation(1e5, 0, 0)), 2 * np.pi),
        (ELLIPSE, 12 * ellipe(8 / 9)),
        (NURBCurve.from_points(2, [(0, 0), (3, 4), (3, 4), (3, 5)]), 6),
        (NURBCurve.from_points(2, [(0, 0), (3, 4)], [1, 1e6]), 5),
        (NURBCurve.from_points(3, [(0, 0), (2, 0), (1, 0)]), 5 / 3),
        (NURBCurve.from_points(2, [(1, 1), (1, 1)]), 0),
    ],
    ids=["circle", "long arc", "far away", "ellipse", "polyline", "heavy end", "turns back", "a point"],
)
def test_length(curve, expected):
    close(length(curve), expected)


@pytest.mark.parametrize("order", [2, 4, 9, 16])
def test_length_agrees_with_scipy(order):
    curve = shapes.random_curve(np.random.default_rng(order), order)
    breaks = curve.basis.breaks
    spans = [
        quad(lambda t: np.linalg.norm(curve.derivative(t)), a, b, epsabs=1e-11, epsrel=1e-11)[0]
        for a, b in pairwise(breaks)
    ]
    close(length(curve, breaks[:-1], breaks[1:]), spans)


def test_even_points_have_equal_angles_on_a_circle():
    angles = np.linspace(0, 2 * np.pi, 14)
    close(even_points(CIRCLE, 14), np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))
    assert tuple(even_parameters(WAVE, 2)) == WAVE.domain


def test_even_points_pass_places_where_the_curve_stands_still():
    curve = NURBCurve.from_points(4, [(0, 0), (0, 0), (1, 0), (1, 0), (1, 0), (1, 0), (4, 0), (4, 0)])
    close(even_points(curve, 9)[:, 0], np.linspace(0, 4, 9))


def test_parameters_at_length_keep_their_shape():
    distances = np.array([[0, 0.3], [1, np.pi / 2]])
    close(QUARTER.evaluate(parameters_at_length(QUARTER, distances))[..., 1], np.sin(distances))


def test_curvature_of_an_ellipse():
    t = np.linspace(0, 1, 41)
    x, y, _ = ELLIPSE.evaluate(t).T
    close(curvature(ELLIPSE, t), 3 / (9 * y**2 + x**2 / 9) ** 1.5)
    close(curvature_vector(CIRCLE, t), -CIRCLE.evaluate(t))


def test_a_line_has_no_curvature_even_where_it_stands_still():
    curve = NURBCurve.from_points(4, [(0, 0, 0), (0, 0, 0), (1, 2, 3), (1, 2, 3)])
    close(curvature(curve, [0, 0.3, 0.5, 1]), 0)


@pytest.mark.parametrize("radius", [1, 1e-4])
def test_curvature_of_a_sphere_includes_its_poles(radius):
    found = surface_curvature(sphere(radius), np.linspace(0, 1, 9)[:, None], np.linspace(0, 1, 7))
    close(np.array([found.minimum, found.maximum, found.mean, found.gaussian * radius]) * radius, 1, 1e-6)


def test_curvature_of_a_torus_and_a_skewed_saddle():
    u, v = np.random.default_rng(1).random((2, 50))
    ring = np.hypot(*torus().evaluate(u, v).T[:2])
    found = surface_curvature(torus(), u, v)
    close(found.maximum, 2)
    close(found.minimum, (ring - 2) / 0.5 / ring)
    saddle = NURBPatch.from_points(2, 2, [[(0, 0, 0), (1, 0, 0)], [(0, 1, 0), (1, 1, 1)]])
    found, slope = surface_curvature(saddle, u, v), 1 + u**2 + v**2
    close(found.gaussian, -1 / slope**2)
    close(found.mean, u * v / slope**1.5)


def test_closest_points_of_a_quarter_circle():
    found = closest_point(QUARTER, [(2, -1), (2, 2), (0, 0)])
    close(found.parameters[:2], [0, 0.5])
    close(found.distances, [np.sqrt(2), 2 * np.sqrt(2) - 1, 1])


@pytest.mark.parametrize("order", [2, 3, 4, 7, 16])
def test_no_sample_of_a_curve_is_nearer_than_the_closest_point(order):
    rng = np.random.default_rng(order)
    for _ in range(4):
        curve, points = shapes.random_curve(rng, order), rng.uniform(-1.2, 1.2, (300, 3))
        sampled, _ = cKDTree(shapes.scipy_curve(curve, curve.basis.samples(2000))).query(points)
        found = closest_point(curve, points)
        assert (found.distances <= sampled + 1e-12).all()
        close(np.linalg.norm(shapes.scipy_curve(curve, found.parameters) - points, axis=1), found.distances)


@pytest.mark.parametrize("orders", [(2, 2), (3, 2), (4, 4), (9, 5)])
def test_no_sample_of_a_patch_is_nearer_than_the_closest_point(orders):
    rng = np.random.default_rng(orders)
    patch = shapes.random_patch(rng, *orders, roughness=1.5)
    low, high = patch.bounds()
    points = rng.uniform(low - 1, high + 1, (400, 3))
    samples = shapes.scipy_patch(patch, patch.u_basis.samples(80), patch.v_basis.samples(80)[:, None])
    sampled, _ = cKDTree(samples.reshape(-1, 3)).query(points)
    assert (closest_point(patch, points).distances <= sampled + 1e-12).all()


@pytest.mark.parametrize("radius", [1, 1e-4, 1e4])
def test_closest_points_of_a_sphere(radius):
    rng = np.random.default_rng(2)
    ways = np.vstack([directions(rng, 200), np.eye(3), -np.eye(3), [(1e-5, 2e-5, 1)]])
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    found = closest_point(sphere(radius), ways * radius * rng.uniform(0.05, 3, (len(ways), 1)))
    close(found.positions / radius, ways)
    close(closest_point(sphere(radius), (0, 0, 0)).distances / radius, 1)


def test_the_closest_point_over_a_hole_is_on_its_rim():
    found = closest_point(WASHER, [(0.6, 0.5, 1), (0.47, 0.46, 0), (0.1, 0.1, -2), (2, 2, 0)])
    close(found.positions, [(0.75, 0.5, 0), (0.35, 0.3, 0), (0.1, 0.1, 0), (1, 1, 0)], 1e-8)


def test_the_closest_point_through_a_hole_can_be_on_the_wall_behind():
    folded = NURBPatch.from_points(
        2, 2, [[(0, y, z), (1, y, z)] for y, z in [(0, 0), (1, 0), (1, -0.1), (0, -0.1)]]
    )
    patch = folded.with_trim_loops([round_loop((0.5, 1 / 6), 0.15, clockwise=True)])
    close(closest_point(patch, (0.5, 0.5, 0.01)).positions, (0.5, 0.5, -0.1))


def test_rays_meet_a_sphere_where_the_formula_says():
    rng = np.random.default_rng(3)
    origins, ways = rng.uniform(-1.5, 1.5, (1500, 3)), directions(rng, 1500)
    along = -(origins * ways).sum(axis=1)
    square = along**2 + 1 - (origins**2).sum(axis=1)
    roots = along + np.sqrt(np.abs(square)) * [[-1], [1]]
    expected = np.where((square >= 0) & (roots >= 0), roots, np.inf).min(axis=0)
    found = ray_hits(sphere(), origins, ways * 7)
    close(found.distances, expected)
    close(found.normals[found.hit], found.positions[found.hit])
    assert np.isnan(found.positions[~found.hit]).all()


def test_rays_through_poles_seams_and_the_very_edge_of_a_sphere():
    offsets = np.array([0, 1e-9, 1e-4, 1 - 1e-3, 1 - 1e-6])
    for across, way in [((0.6, 0.8, 0), (0, 0, 1)), ((0, 0, 1), (-1, 0, 0)), ((0.8, 0, 0.6), (0, 1, 0))]:
        found = ray_hits(sphere(), np.outer(offsets, across) - np.multiply(3, way), way)
        close(found.distances, 3 - np.sqrt(1 - offsets**2), 1e-8)
        assert not ray_hits(sphere(), np.multiply(1 + 1e-7, across) - np.multiply(3, way), way).hit


def test_rays_find_the_first_of_a_torus_s_four_crossings():
    rng = np.random.default_rng(4)
    origins = directions(rng, 300) * (6, 6, 1)
    ways = rng.uniform(-1, 1, (300, 3)) * (2, 2, 0.5) - origins
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    expected = []
    for origin, way in zip(origins, ways, strict=True):
        x, y, z = (np.polynomial.Polynomial(pair) for pair in zip(origin, way, strict=True))
        roots = ((x**2 + y**2 + z**2 + 3.75) ** 2 - 16 * (x**2 + y**2)).roots()
        expected.append(min(roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)], default=np.inf))
    close(ray_hits(torus(), origins, ways).distances, expected, 1e-8)


def test_rays_pass_through_holes():
    origins = [(0.5, 0.5, 1), (0.749, 0.5, 1), (0.751, 0.5, 1), (1, 1, 1), (1.001, 1, 1)]
    assert ray_hits(WASHER, origins, (0, 0, -1)).hit.tolist() == [False, False, True, True, False]
    opened = sphere().with_trim_loops([round_loop((0.25, 0.5), 0.1, clockwise=True)])
    close(ray_hits(opened, (0, 3, 0), (0, -1, 0)).positions, (0, -1, 0))


def test_a_ray_that_lies_in_the_surface_gets_a_point_of_it():
    found = ray_hits(shapes.extruded(CIRCLE, 2), (0.6, 0.8, -1), (0, 0, 1))
    close(found.positions[:2], (0.6, 0.8))


def test_no_inputs_give_no_results():
    assert closest_point(WASHER, np.zeros((0, 3))).parameters.shape == (0, 2)
    assert ray_hits(WASHER, np.zeros((0, 3)), (0, 0, 1)).normals.shape == (0, 3)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda: length(SQUARE), "needs a curve"),
        (lambda: length(WAVE, [0, 1], [1, 2, 3]), "broadcast"),
        (lambda: curvature(WAVE, 5), "outside the domain"),
        (lambda: parameters_at_length(QUARTER, 2), "distance 2"),
        (lambda: even_points(WAVE, 1), "2 or more"),
        (lambda: closest_point(WAVE, (0, np.nan, 0)), "finite"),
        (lambda: closest_point(WAVE, 3), "coordinates"),
        (lambda: ray_hits(WAVE, (0, 0, 0), (1, 0, 0)), "needs a patch"),
        (lambda: ray_hits(SQUARE, (0, 0, 0), (0, 0, 0)), "direction"),
    ],
)
def test_bad_input_is_named(query, message):
    with pytest.raises(NURBError, match=message):
        query()

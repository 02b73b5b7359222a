import numpy as np
import pytest

from nurb_addon import NURBCurve, NURBError, NURBPatch
from tests import shapes
from tests.closeness import assert_allclose
from tests.shapes import QUARTER, UNCLAMPED, WAVE


@pytest.mark.parametrize("order", range(2, 17))
def test_curve_operations_keep_the_shape(order):
    rng = np.random.default_rng(order)
    for _ in range(4):
        curve = shapes.random_curve(rng, order)
        cut = rng.uniform(*curve.domain)
        results = [
            curve.insert_knot(cut, order - 1),
            curve.insert_knots(rng.uniform(*curve.domain, 9)),
            curve.insert_knot(cut).remove_knot(cut),
            curve.elevate_order(min(2, 16 - order)),
            curve.clamp(),
            curve.reverse().reverse(),
            NURBCurve.from_beziers(curve.to_beziers()),
            *curve.split(cut),
            *curve.to_beziers(),
        ]
        for result in results:
            t = np.linspace(*result.domain, 40)
            assert_allclose(shapes.scipy_curve(result, t), shapes.scipy_curve(curve, t), atol=1e-10)
        t = np.linspace(*curve.domain, 40)
        assert_allclose(curve.reverse().evaluate(t[::-1]), curve.evaluate(t), atol=1e-11)


@pytest.mark.parametrize("direction", "uv")
@pytest.mark.parametrize("seed", range(4))
def test_patch_operations_keep_the_shape(direction, seed):
    rng = np.random.default_rng(seed)
    patch = shapes.random_patch(rng, 2 + seed, 5 - seed)
    cut = rng.uniform(*patch.basis_along(direction).domain)
    results = [
        patch.insert_knot(cut, direction=direction),
        patch.insert_knot(cut, direction=direction).remove_knot(cut, direction=direction),
        patch.elevate_order(direction=direction),
        patch.swap_uv().swap_uv(),
        NURBPatch.from_beziers(patch.to_beziers(direction), direction),
        *patch.split(cut, direction=direction),
        *patch.to_beziers(),
    ]
    for result in results:
        u, v = (rng.uniform(*ends, 30) for ends in result.domain)
        assert_allclose(shapes.scipy_patch(result, u, v), shapes.scipy_patch(patch, u, v), atol=1e-10)


def test_insertion_at_the_end_of_an_unclamped_curve():
    curve = UNCLAMPED.insert_knot(5)
    assert_allclose(curve.points[:, :2], [(0, 0), (6, 6), (12, 0), (16, 4), (20, 4), (24, 0)])
    assert_allclose(curve.evaluate([3, 5])[:, :2], [(6, 4), (18, 4)])


def test_insert_then_remove():
    finer = WAVE.insert_knot(2)
    assert_allclose(finer.points[2:4], [(7 / 3, 2, 2 / 3), (10 / 3, 4 / 3, 1)])
    assert_allclose(finer.remove_knot(2).control_points, WAVE.control_points, atol=1e-12)


def test_removal_holds_its_tolerance():
    with pytest.raises(NURBError, match=r"knot 1 would move .* 0\.001"):
        WAVE.remove_knot(1, 1e-3)
    with pytest.raises(NURBError, match="not an inner knot"):
        WAVE.remove_knot(2)
    t = np.linspace(0, 4, 2001)
    moved = np.linalg.norm(WAVE.remove_knot(1, 1).evaluate(t) - WAVE.evaluate(t), axis=1).max()
    with pytest.raises(NURBError):
        WAVE.remove_knot(1, 0.999 * moved)
    assert WAVE.remove_knot(1, 1.05 * moved).basis.count == 4


def test_rational_patch():
    patch = shapes.extruded(QUARTER, 2)
    finer = patch.insert_knot(0.5, direction="u")
    assert_allclose(finer.points[0, 1:3, :2], [(1, 0.414213562), (0.414213562, 1)], atol=1e-9)
    assert_allclose(finer.weights[0, 1:3], 0.853553391, atol=1e-9)
    assert_allclose(patch.split(0.1)[1].points[0, 0, :2], (0.989443450, 0.144919489), atol=1e-9)


def test_elevation():
    cubic = QUARTER.elevate_order()
    assert_allclose(cubic.points[1:3, :2], [(1, 0.585786438), (0.585786438, 1)], atol=1e-9)
    assert_allclose(cubic.weights[1:3], 0.804737854, atol=1e-9)
    crowded = QUARTER.insert_knot(0.999999, 2).elevate_order()
    t = np.append(np.linspace(0, 1, 50), 0.9999995)
    assert_allclose(np.linalg.norm(crowded.evaluate(t), axis=1), 1, atol=1e-12)


def test_pieces_that_do_not_meet_are_not_joined():
    with pytest.raises(NURBError, match="Piece 2 starts"):
        NURBCurve.from_beziers([WAVE, QUARTER])

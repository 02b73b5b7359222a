import numpy as np
import pytest

from nurb_addon import NURBCurve, NURBError
from nurb_addon.geometry import editing
from nurb_addon.geometry.editing.net import ControlNet
from nurb_addon.geometry.editing.periodic import repeated_rows
from nurb_addon.geometry.editing.tangents import SmoothJoints
from nurb_addon.geometry.editing.trim_net import TrimNet
from tests import shapes
from tests.shapes import CIRCLE, PERIODIC, UNCLAMPED, WAVE, scipy_curve, scipy_patch


def gap(before, after):
    if isinstance(before, NURBCurve):
        t = np.linspace(*before.domain, 101)
        return np.abs(scipy_curve(before, t) - scipy_curve(after, t)).max()
    u, v = np.meshgrid(*(np.linspace(*ends, 17) for ends in before.domain))
    return np.abs(scipy_patch(before, u, v) - scipy_patch(after, u, v)).max()


def inside(shape, direction):
    return np.interp(0.0371, (0, 1), shape.basis_along(direction).domain)


KEEPERS = {
    "insert": lambda shape, d: editing.insert_knots(shape, [inside(shape, d)], d),
    "refine": lambda shape, d: editing.refine(shape, 2, d),
    "corner": lambda shape, d: editing.make_corner(shape, inside(shape, d), d),
    "raise": lambda shape, d: editing.raise_order(shape, 2, d),
}


@pytest.mark.parametrize("name", KEEPERS)
@pytest.mark.parametrize("order", [2, 3, 4, 7])
def test_edits_that_keep_the_shape(name, order):
    rng = np.random.default_rng(order)
    curve, patch = shapes.random_curve(rng, order + 1), shapes.random_patch(rng, order, order)
    for shape, direction in ((curve, "u"), (patch, "u"), (patch, "v")):
        edited = KEEPERS[name](shape, direction)
        assert edited.basis_along(direction).count > shape.basis_along(direction).count
        assert gap(shape, edited) < 1e-9


@pytest.mark.parametrize("name", KEEPERS)
def test_a_periodic_shape_stays_periodic(name):
    for shape, direction in ((PERIODIC, "u"), (shapes.extruded(PERIODIC, 1).swap_uv(), "v")):
        edited = KEEPERS[name](shape, direction)
        assert gap(shape, edited) < 1e-9
        assert repeated_rows(edited, direction) == 3


def test_knots_at_the_seam_of_a_periodic_curve():
    for edited in (
        editing.insert_knots(PERIODIC, [3]),
        editing.insert_knots(PERIODIC, [7, 7, 7]),
        editing.make_corner(PERIODIC, 7),
    ):
        assert gap(PERIODIC, edited) < 1e-9
    finer = editing.insert_knots(PERIODIC, [3.25])
    assert np.allclose(editing.remove_knot(finer, 3.25).control_points, PERIODIC.control_points)
    assert editing.remove_knot(PERIODIC, 4, 100).is_closed
    with pytest.raises(NURBError, match="would move"):
        editing.remove_knot(PERIODIC, 4, 1e-3)


def test_a_corner_has_a_control_point_on_the_curve():
    cornered = editing.make_corner(UNCLAMPED, 3.5)
    assert np.abs(cornered.points - scipy_curve(UNCLAMPED, 3.5)).sum(axis=1).min() < 1e-12


@pytest.mark.parametrize("curve", [WAVE, CIRCLE, UNCLAMPED, PERIODIC])
def test_a_knot_cannot_be_moved_into_an_illegal_vector(curve):
    rng = np.random.default_rng(1)
    start = curve
    for _ in range(200):
        curve = editing.move_knot(curve, rng.integers(len(curve.knots)), rng.uniform(-5, 15))
        assert np.array_equal(curve.control_points, start.control_points)
    assert not np.array_equal(curve.knots, start.knots)


def test_a_knot_stops_at_its_neighbour_or_just_short():
    assert editing.move_knot(WAVE, 3, 2).knots[3] == 2
    assert editing.move_knot(WAVE, 3, 99).knots[3] == 3
    assert 0 < editing.move_knot(WAVE, 3, -1).knots[3] < 1e-3
    assert editing.move_knot(PERIODIC, 4, 4.6).is_closed


def test_presets_keep_points_and_domain():
    curve = NURBCurve.from_points(4, np.arange(14).reshape(7, 2), knots=np.arange(11) - 3.0)
    assert editing.set_knots(curve, "CLAMPED").knots.tolist() == [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4]
    assert editing.set_knots(curve, "BEZIER").knots.tolist() == [0, 0, 0, 0, 2, 2, 2, 4, 4, 4, 4]
    assert np.allclose(editing.set_knots(editing.set_knots(curve, "BEZIER"), "UNIFORM").knots, curve.knots)
    assert editing.set_order(curve, 2).domain == (0, 4)
    with pytest.raises(NURBError, match="at least 9"):
        editing.set_order(curve, 9)
    with pytest.raises(NURBError, match="preset"):
        editing.set_knots(curve, "EVEN")


@pytest.mark.parametrize("curve", [WAVE, UNCLAMPED, CIRCLE])
def test_adding_and_deleting_points_leaves_the_others(curve):
    for index in range(len(curve.points) + 1):
        longer = editing.add_row(curve, index)
        assert np.array_equal(np.delete(longer.control_points, index, 0), curve.control_points)
        assert np.array_equal(editing.delete_rows(longer, [index]).control_points, curve.control_points)
    assert np.allclose(editing.add_row(curve, 1).points[1], curve.points[:2].mean(axis=0))
    assert np.allclose(editing.add_row(curve, 0).points[0], 2 * curve.points[0] - curve.points[1])


def test_the_tuple_of_an_objects_shapes_is_not_taken_for_one():
    arguments = {"refine": (), "raise_order": (), "open_shape": (), "close_shape": ()}
    for name in set(editing.__all__) - {"drag_point"}:
        with pytest.raises(NURBError, match="one curve or patch, not a tuple"):
            getattr(editing, name)((WAVE,), *arguments.get(name, (1, 1) if name == "move_knot" else (1,)))


def test_deleting_lowers_the_order_and_then_refuses():
    assert editing.delete_rows(WAVE, [1, 2, 3]).order == 2
    with pytest.raises(NURBError, match="at least 2"):
        editing.delete_rows(WAVE, [0, 1, 2, 3])
    with pytest.raises(NURBError, match="among 0 to 4"):
        editing.delete_rows(WAVE, [5])


def test_rows_of_a_periodic_curve():
    longer = editing.add_row(PERIODIC, 4)
    assert (len(longer.points), repeated_rows(longer, "u")) == (8, 3)
    assert np.allclose(longer.points[4], (3, -3, 0))
    assert gap(PERIODIC, editing.delete_rows(longer, [4])) < 1e-12


def test_closing_and_opening():
    curve = NURBCurve.from_points(4, PERIODIC.points[:4]).reparametrize(3, 7)
    assert gap(PERIODIC, editing.close_shape(curve)) < 1e-12
    assert editing.open_shape(PERIODIC) == curve
    bridged = editing.close_shape(WAVE, smooth=False)
    assert gap(WAVE, bridged) < 1e-12
    assert np.allclose(scipy_curve(bridged, [4.5, 5]), [(3, 0.5, 0), (0, 0, 0)])
    assert np.allclose(editing.open_shape(CIRCLE).points[-1], (0, -1, 0))


def test_coincident_points_share_a_handle():
    assert len(ControlNet([shapes.sphere()]).positions) == 2 + 3 * 8
    assert len(ControlNet(WAVE.split(2)).positions) == 7
    assert len(ControlNet([shapes.sphere()], together=False).positions) == 45


def test_a_drag_hits_its_target_with_the_least_movement():
    curve = editing.set_weights(WAVE, [1, 2, 0.5, 3, 1])
    (dragged,) = editing.drag_point(curve, 2.2, (1, 2, 3))
    assert np.allclose(scipy_curve(dragged, 2.2) - scipy_curve(curve, 2.2), (1, 2, 3))
    pulls = [
        scipy_curve(curve.with_point(i, curve.points[i] + (1, 0, 0)), 2.2)[0] - scipy_curve(curve, 2.2)[0]
        for i in range(5)
    ]
    assert np.allclose(dragged.points - curve.points, np.linalg.pinv([pulls]) @ [(1, 2, 3)])
    assert np.array_equal(dragged.control_points[[0, 4]], curve.control_points[[0, 4]])


def test_a_drag_keeps_seams_closed():
    (ball,) = editing.drag_point(shapes.sphere(), (0.05, 0.3), (0, 0, 1))
    assert np.allclose(scipy_patch(ball, 0.05, 0.3) - scipy_patch(shapes.sphere(), 0.05, 0.3), (0, 0, 1))
    assert ball.is_closed("u")


@pytest.mark.parametrize("held", [(3, 3), (2, 3), (3, 2), (1, 4)])
def test_tangents_are_kept_all_along_a_patch_joint(held):
    rng = np.random.default_rng(5)
    patch = editing.set_weights(shapes.random_patch(rng, 4, 4).reparametrize().reparametrize(0, 1, "v"), 1)
    patch = type(patch).from_points(4, 4, patch.points[:4, :4])
    net = ControlNet(patch.insert_knot(0.3, 3).insert_knot(0.6, 3, "v").to_beziers("u"))
    chosen = np.arange(len(net.positions)) == net.handles(0)[held[::-1]]
    positions = SmoothJoints(net).restored(net.positions + np.outer(chosen, (0.1, 0.05, 0.4)), chosen)
    left, right = net.moved(positions, positions != net.positions)
    assert np.allclose(left.points[held[::-1]] - net.shapes[0].points[held[::-1]], (0.1, 0.05, 0.4))
    across = np.linspace(0, 1, 9)
    assert np.allclose(left.normal(0.3, across), right.normal(0.3, across))
    along = np.linspace(0, 0.3, 5)
    assert np.allclose(left.normal(along, 0.6 - 1e-9), left.normal(along, 0.6), rtol=0, atol=1e-6)


def test_a_corner_is_left_a_corner():
    net = ControlNet([NURBCurve.from_points(2, [(0, 0), (1, 0), (1, 1)])])
    positions = np.add(net.positions, [(0, 0, 1), (0, 0, 0), (0, 0, 0)])
    assert np.array_equal(SmoothJoints(net).restored(positions, np.array([True, False, False])), positions)


def test_a_trim_point_lands_on_the_nearest_place_of_the_patch():
    patch = shapes.extruded(CIRCLE, 2).with_trim_loops([shapes.round_loop((0.5, 0.5), 0.1, True)])
    net = TrimNet(patch, 0)
    targets = net.positions.copy()
    targets[0] = 1.2 * np.cos(4), 1.2 * np.sin(4), 1.1
    moved, landed = net.moved(targets, targets != net.positions)
    (curve,) = moved.trim_loops[0]
    assert np.allclose(landed[0], (np.cos(4), np.sin(4), 1.1), rtol=0, atol=1e-6)
    assert np.allclose(scipy_patch(patch, *curve.points[0]), landed[0])
    assert np.array_equal(curve.control_points[1:-1], patch.trim_loops[0][0].control_points[1:-1])
    assert curve.is_closed

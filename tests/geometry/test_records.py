import copy
import json
import pickle

import numpy as np
import pytest

from nurb_addon import NURBCurve, NURBError, NURBPatch, NURBWarning
from tests import shapes
from tests.closeness import assert_allclose
from tests.shapes import QUARTER, SQUARE, WAVE

POINTS = [(0, 0, 0, 1), (1, 0, 0, 1), (2, 1, 0, 1), (3, 0, 0, 1)]


@pytest.mark.parametrize(
    ("order", "points", "knots", "message"),
    [
        (1, POINTS, range(5), "from 2 to 16, not 1"),
        (17, POINTS, range(21), "not 17"),
        (2.5, POINTS, range(6), "not 2.5"),
        (None, POINTS, range(6), "not None"),
        (5, POINTS, range(9), "at least 5 control points, not 4"),
        (3, POINTS, range(6), "need 7 knots, not 6"),
        (3, POINTS, [0, 0, 0, 2, 1, 3, 3], "knot 4 is 1.0 after 2.0"),
        (3, POINTS, [0, 0, 0, 2, 2, 2, 2], "knot 2 stands 4 times"),
        (2, POINTS, [0, 0, 1, 1, 2, 2], "knot 1 stands 2 times"),
        (4, POINTS, [0, 1, 2, 3, 3, 4, 5, 6], "no domain"),
        (3, POINTS, [0, 0, 0, np.nan, 1, 1, 1], "nan at index 3"),
        (2, [(0, 0, 0, 1), (1, 0, 0, -2)], range(4), "point 1 has -2"),
        (2, [(0, 0, 0), (1, 0, 0)], range(4), r"\(n, 4\)"),
        (2, [(0, 0, 0, 1), (1, 0)], range(4), "regular array"),
    ],
)
def test_broken_rules_are_named(order, points, knots, message):
    with pytest.raises(NURBError, match=message):
        NURBCurve(order, points, knots)


def test_a_patch_names_the_direction_at_fault():
    with pytest.raises(NURBError, match="in v"):
        NURBPatch(2, 2, SQUARE.control_points, [0, 0, 1, 1], [0, 1, 0, 1])


def test_shapes_are_immutable_values():
    source = np.array(POINTS, dtype=float)
    curve = NURBCurve(2, source, range(6))
    source[0, 0] = 9
    assert curve.control_points[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        curve.knots[0] = 1
    with pytest.raises(AttributeError):
        curve.control_points = source
    assert pickle.loads(pickle.dumps(SQUARE)) == copy.deepcopy(SQUARE) == SQUARE
    assert len({WAVE, WAVE.clamp(), QUARTER}) == 2


def test_one_point_or_knot_changes():
    curve = QUARTER.with_point(1, weight=2).with_point(-1, (0, 3, 1))
    assert_allclose(curve.control_points, [(1, 0, 0, 1), (2, 2, 0, 2), (0, 3, 1, 1)])
    assert_allclose(SQUARE.with_point((0, 1), (5, 0, 0)).evaluate(1, 0), (5, 0, 0))
    assert WAVE.with_knot(3, 2).knots[3] == 2
    with pytest.raises(NURBError, match="no control point 3"):
        QUARTER.with_point(3, weight=1)
    with pytest.raises(NURBError, match="never decrease"):
        WAVE.with_knot(3, 3.5)


def test_tq3_round_trip_through_json():
    patch = shapes.extruded(QUARTER, 2).with_trim_loops([shapes.round_loop((0.5, 0.5), 0.2)])
    for shape in (WAVE, patch):
        assert type(shape).from_tq3(json.loads(json.dumps(shape.to_tq3()))) == shape
    quesa, book = patch.to_tq3(), patch.to_tq3(rows_count_u=True)
    assert (quesa["numRows"], quesa["numColumns"]) == (book["numColumns"], book["numRows"]) == (2, 3)
    assert NURBPatch.from_tq3(book) == patch


def test_tq3_faults_are_named():
    record = WAVE.to_tq3()
    named = [dict(zip("xyzw", point)) for point in record["controlPoints"]]
    with pytest.warns(NURBWarning, match="curveAttributeSet"):
        assert NURBCurve.from_tq3({**record, "controlPoints": named, "curveAttributeSet": {"a": 1}}) == WAVE
    with pytest.raises(NURBError, match="numPoints is 4"):
        NURBCurve.from_tq3({**record, "numPoints": 4})
    with pytest.raises(NURBError, match="no field 'controlPoints'"):
        NURBCurve.from_tq3({"order": 3})
    with pytest.raises(NURBError, match="numRows"):
        NURBPatch.from_tq3({**SQUARE.to_tq3(), "numRows": 3})

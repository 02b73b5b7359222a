"""Fonts are built here with fontTools, which is also the judge of their outlines."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.areaPen import AreaPen
from fontTools.pens.basePen import BasePen
from fontTools.pens.reverseContourPen import ReverseContourPen
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

from nurb_addon import NURBError
from nurb_addon.blender import get_material_indices
from nurb_addon.blender.convert import from_text
from tests.closeness import assert_allclose
from tests.modeling.measures import distances, face_area
from tests.modeling.scenes import area_vector, evaluated, linked, mesh_volume, result

pytestmark = pytest.mark.usefixtures("scene")


def box(pen, x0, y0, x1, y1):
    pen.moveTo((x0, y0))
    for corner in ((x0, y1), (x1, y1), (x1, y0)):
        pen.lineTo(corner)
    pen.closePath()


def draw(name, pen):
    if name == "I":
        box(pen, 0, 0, 100, 1000)
    if name == "o":
        pen.qCurveTo((0, 0), (0, 600), (500, 600), (500, 0), None)
        pen.closePath()
        box(ReverseContourPen(pen), 200, 200, 300, 400)
    if name == "B":
        pen.moveTo((0, 0))
        pen.lineTo((0, 900))
        pen.qCurveTo((410, 900), (450, 500), (250, 460))
        pen.qCurveTo((501, 430), (533, 101), (300, 0), (200, 0))
        pen.qCurveTo((100, 1), (0, 0))
        pen.closePath()
        for y in (150, 600):
            box(ReverseContourPen(pen), 100, y, 200, y + 150)
    if name == "t":
        box(pen, 200, -300, 300, 800)
        box(pen, 0, 500, 500, 600)
    return pen


@pytest.fixture(params=["ttf", "otf"])
def font_path(request, tmp_path):
    names = [".notdef", *"IoBt"]
    builder = FontBuilder(1000, isTTF=request.param == "ttf")
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord(name): name for name in names[1:]})
    if builder.isTTF:
        builder.setupGlyf({name: draw(name, TTGlyphPen(None)).glyph() for name in names})
    else:
        pens = {name: T2CharStringPen(700, None) for name in names}
        for name, pen in pens.items():
            draw(name, ReverseContourPen(pen))
        builder.setupCFF("Sample", {}, {name: pen.getCharString() for name, pen in pens.items()}, {})
    builder.setupHorizontalMetrics(dict.fromkeys(names, (700, 0)))
    builder.setupHorizontalHeader(ascent=1000, descent=-300)
    builder.setupNameTable({"familyName": "Sample", "styleName": "Regular", "psName": "Sample"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := tmp_path / f"sample.{request.param}")
    return path


def text(body, font=None):
    data = bpy.data.curves.new("Text", "FONT")
    data.body = body
    if font:
        data.font = bpy.data.fonts.load(str(font))
    return linked(data)


def unit_of(font):
    """Blender's size of one font unit, from its own mesh of the I, which is 1000 high."""
    return evaluated(text("I", font))[0][:, 1].max() / 1000


class SamplePen(BasePen):
    def __init__(self, glyphs=None):
        super().__init__(glyphs)
        self.contours = []

    def _moveTo(self, point):
        self.contours.append([point])

    def _lineTo(self, point):
        self.contours[-1].append(point)

    def _curveToOne(self, *points):
        a, b, c, d = np.array([self._getCurrentPoint(), *points], float)
        for t in (0.2, 0.5, 0.9, 1):
            self.contours[-1].append((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d)


def drawn(font, name, pen):
    TTFont(font).getGlyphSet()[name].draw(pen)
    return pen


@pytest.mark.parametrize("letter", "oB")
def test_outlines_are_the_fonts(font_path, letter):
    curves, unit = from_text(text(letter, font_path)), unit_of(font_path)
    is_truetype = font_path.suffix == ".ttf"
    contours = drawn(font_path, letter, SamplePen()).contours
    assert len(curves) == len(contours)
    for curve, contour in zip(curves, contours):
        assert curve.is_closed
        # Blender smooths joints that are nearly smooth, as the B has. Only on quadratics can that be undone.
        slack = 5e-4 if letter == "B" and not is_truetype else 1e-6
        assert distances(curve, unit * np.array(contour)).max() < slack
    assert curves[0].order == (3 if is_truetype else 4)


@pytest.mark.parametrize("font_path", ["ttf"], indirect=True)
def test_truetype_points_come_back(font_path):
    points = from_text(text("B", font_path))[0].points[:, :2] / unit_of(font_path)
    glyph = TTFont(font_path)["glyf"]["B"]
    own = glyph.coordinates[: glyph.endPtsOfContours[0] + 1]
    # Only the middle of the one line is new, and the first point comes again at the end.
    assert len(points) == len(own) + 2
    for point in own:
        assert np.abs(points - point).max(axis=1).min() < 1e-3


def test_faces_have_their_holes_and_overlaps_are_merged(font_path):
    faces, unit = from_text(text("oBt", font_path), "FACES"), unit_of(font_path)
    assert [len(face.trim_loops) for face in faces] == [2, 3, 1]
    areas = [abs(drawn(font_path, name, AreaPen()).value) for name in "oB"] + [150_000]
    assert_allclose([face_area(face)[2] / unit**2 for face in faces], areas, rtol=1e-4)


def test_solid_is_closed_and_follows_the_texts_extrusion(font_path):
    unit, obj = unit_of(font_path), text("oBt", font_path)
    obj.data.extrude, obj.location = 0.1, (5, 0, 1)
    bpy.ops.nurb.from_text()
    area = sum(abs(drawn(font_path, name, AreaPen()).value) for name in "oB") + 150_000
    assert mesh_volume(bpy.context.object) == pytest.approx(0.2 * area * unit**2, rel=5e-3)
    heights = evaluated(bpy.context.object)[0][:, 2]
    assert (heights.min(), heights.max()) == pytest.approx((0.9, 1.1))


def test_underline_joins_the_letters_it_crosses(font_path):
    obj = text("t", font_path)
    obj.data.body_format[0].use_underline = True
    obj.data.underline_position = -0.05
    (face,) = from_text(obj, "FACES")
    assert len(face.trim_loops) == 1


def test_faces_cover_what_blender_fills():
    obj = text("Big 8%\né&")
    obj.data.resolution_u, obj.data.shear, obj.data.align_x = 32, 0.3, "CENTER"
    area, (points, _) = area_vector(obj), evaluated(obj)
    bpy.ops.nurb.from_text()
    assert_allclose(sum(map(face_area, result())), area, atol=2e-4 * area[2])
    ours, _ = evaluated(bpy.context.object)
    assert_allclose([ours.min(axis=0), ours.max(axis=0)], [points.min(axis=0), points.max(axis=0)], atol=1e-3)


def test_variable_font_with_overlapping_strokes_makes_a_closed_solid():
    text("Af#Qx&", Path(bpy.utils.system_resource("DATAFILES", path="fonts")) / "Inter.woff2")
    bpy.ops.nurb.from_text(kind="SOLID", depth=0.1)
    top = sum(face_area(patch)[2] for patch in result() if patch.trim_loops and patch.points[0, 0, 2] > 0)
    assert mesh_volume(bpy.context.object) == pytest.approx(0.1 * top, rel=0.01)


def test_letters_keep_their_materials():
    obj = text("oil")
    for name in "ab":
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.data.body_format[1].material_index = 1
    bpy.ops.nurb.from_text(kind="FACES")
    assert get_material_indices(bpy.context.object) == (0, 1, 1, 0)


def test_bad_input_is_named():
    with pytest.raises(NURBError, match="no visible characters"):
        from_text(text(" \n"))
    with pytest.raises(NURBError, match="not 'MESH'"):
        from_text(text("a"), "MESH")
    with pytest.raises(NURBError, match="depth"):
        from_text(text("a"), "SOLID", -1)

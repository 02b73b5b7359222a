"""The one table of 3DMF object types, for text and binary, for reading and writing."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from .fields import Fields, Words
from .limits import MAX_TEXTURE_SIDE
from .tree import LimitError

Describe = Callable[[Fields], object]


class Role(IntEnum):
    """What an object does. An ordered group runs its members in this order."""

    TRANSFORM = 0
    STYLE = 1
    ATTRIBUTES = 2
    SHADER = 3
    GEOMETRY = 4
    GROUP = 5
    VIEW = 6
    # Belongs to another object.
    PART = 7
    # Changes nothing that Blender would show.
    HINT = 8
    UNSUPPORTED = 9
    STRUCTURE = 10


@dataclass(frozen=True)
class Layout:
    """The first name and the first code are the ones written. Custom types have no code."""

    names: tuple[str, ...]
    codes: tuple[str, ...]
    role: Role
    describe: Describe

    @property
    def name(self) -> str:
        return self.names[0]


NAME = "Apple Computer, Inc.:NameElement"
SETTINGS = "QD3D NURB:Settings"
# The attributes that a TriMesh can hold in arrays, by number, with the count of floats in each.
ARRAY_ATTRIBUTES = {
    1: ("SurfaceUV", 2),
    2: ("ShadingUV", 2),
    3: ("Normal", 3),
    4: ("AmbientCoefficient", 1),
    5: ("DiffuseColor", 3),
    6: ("SpecularColor", 3),
    7: ("SpecularControl", 1),
    8: ("TransparencyColor", 3),
    12: ("Quesa:EmissiveColor", 3),
    13: ("Quesa:Metallic", 1),
}
SHADER_ARRAY = 11

_AXES = ("X", "Y", "Z")
_ORDERS = ("BigEndian", "LittleEndian")
_PIXEL_TYPES = ("RGB32", "ARGB32", "RGB16", "ARGB16", "RGB16_565", "RGB24", "RGB8")
_WRAPS = ("Wrap", "Clamp", "Mirror")
_GROUP_STATES = (
    "Inline IsInline",
    "DoNotDraw",
    "NoBoundingBox",
    "NoBoundingSphere",
    "DoNotPick",
    "DoNotBound",
)


def _nothing(f: Fields) -> None:
    pass


def _unread(f: Fields) -> None:
    f.skip_rest()


def _floats(*shape: int, finite: bool = True) -> Describe:
    return lambda f: f.floats("value", *shape, finite=finite)


def _choice(words: Words) -> Describe:
    return lambda f: f.choice("value", words)


def _header(f: Fields) -> None:
    f.integers("version", "u2", 2)
    f.flags("flags", ("Stream", "Database"), none="Normal")
    if f.has("contents"):
        f.pointer("contents")


def _table_of_contents(f: Fields) -> None:
    f.pointer("next")
    f.counts("free_id")
    f.integers("free_type", "i4")
    kind, _, count = f.counts("entry_kind", "entry_size", "count")
    for entry in range(count):
        f.counts(("id", entry))
        f.pointer(("target", entry))
        if kind == 1:
            f.type_name(("type", entry))


def _type(f: Fields) -> None:
    f.integers("code", "i4")
    f.string("name")


def _unicode(f: Fields) -> None:
    f.raw("data", 2 * f.counts("length")[0])


def _settings(f: Fields) -> None:
    for entry in range(*f.counts("count")):
        f.string(("key", entry))
        f.string(("value", entry))


def _rotate(*vectors: str) -> Describe:
    def describe(f: Fields) -> None:
        f.choice("axis", _AXES)
        f.floats("angle")
        for name in vectors:
            f.floats(name, 3)

    return describe


def _rotate_about_axis(f: Fields) -> None:
    f.floats("point", 3)
    f.floats("direction", 3)
    f.floats("angle")


def _subdivision(f: Fields) -> None:
    if f.choice("method", ("Constant", "WorldSpace", "ScreenSpace")) == "Constant":
        f.segments("c1")
        if f.has("c2"):
            f.segments("c2")
    else:
        f.floats("c1")
        f.skip_rest()


def _curve(width: int) -> Describe:
    def describe(f: Fields) -> None:
        order, count = f.counts("order", "count")
        # The shapes check their own numbers.
        f.floats("points", count, width, finite=False)
        f.floats("knots", order + count, finite=False)

    return describe


def _patch(f: Fields) -> None:
    u_order, v_order, rows, columns = f.counts("u_order", "v_order", "rows", "columns")
    f.floats("points", rows * columns, 4, finite=False)
    f.floats("knots", u_order + v_order + rows + columns, finite=False)


def _frame(vectors: int, ranges: int = 0, ratio: bool = False) -> Describe:
    """A box or a quadric. Without data it is the default one, and before version 1.5 it has no range."""

    def describe(f: Fields) -> None:
        if f.has("frame"):
            f.floats("frame", vectors, 3)
            if ratio:
                f.floats("ratio")
            if ranges and f.has("range"):
                f.floats("range", ranges, 2)

    return describe


def _points(count: int) -> Describe:
    return lambda f: f.floats("points", count, 3)


def _point(f: Fields) -> None:
    if f.has("points"):
        f.floats("points", 1, 3)


def _counted_points(f: Fields) -> None:
    f.floats("points", *f.counts("count"), 3)


def _general_polygon(f: Fields) -> None:
    for contour in range(*f.counts("contours")):
        f.floats(("points", contour), *f.counts(("count", contour)), 3)


def _mesh(f: Fields) -> None:
    _counted_points(f)
    f.counts("faces", "contours")
    f.integers("records", "i4", f.rows_left("records", 1, 4))


def _mesh_corners(f: Fields) -> None:
    for corner in range(*f.counts("count")):
        f.integers(("faces", corner), "u4", f.counts(("vertex", corner), ("count", corner))[1])


def _tri_grid(f: Fields) -> None:
    rows, columns = f.counts("rows", "columns")
    f.floats("points", rows * columns, 3)


def _index_type(count: int) -> str:
    return "u1" if count <= 0xFF else "u2" if count <= 0xFFFF else "u4"


def _tri_mesh(f: Fields) -> None:
    triangles, _, edges, _, points, _ = f.counts(
        "triangle_count", "triangle_arrays", "edge_count", "edge_arrays", "point_count", "point_arrays"
    )
    f.integers("triangles", _index_type(points), triangles, 3)
    for edge in range(edges):
        f.integers(("edge", edge), _index_type(points), 2)
        f.integers(("sides", edge), _index_type(triangles), 2)
    f.floats("points", points, 3)
    f.floats("bounds", 2, 3, finite=False)
    f.boolean("bounds_are_empty")


def _attribute_array(f: Fields) -> None:
    number = f.integers("attribute", "i4")
    *_, flagged = f.counts("reserved", "domain", "position", "has_use_flags")
    if number in ARRAY_ATTRIBUTES:
        width, flag = ARRAY_ATTRIBUTES[number][1], int(flagged != 0)
        rows = f.rows_left("values", width + flag, 4 * width + flag)
        if flagged:
            f.integers("used", "u1", rows)
        f.floats("values", rows, width, finite=False)
    elif number == SHADER_ARRAY and flagged:
        f.integers("used", "u1", f.rows_left("used", 1, 1))
    else:
        f.skip_rest()


def _polyhedron(f: Fields) -> None:
    points, edges, triangles = f.counts("point_count", "edge_count", "triangle_count")
    f.floats("points", points, 3)
    f.integers("edges", "u4", edges, 4)
    for triangle in range(triangles):
        f.integers(("triangle", triangle), "u4", 3)
        f.flags(("shown_edges", triangle), ("Edge01", "Edge12", "Edge20"))


def _marker(f: Fields) -> None:
    f.floats("position", 3)
    # The sources disagree on what follows, and Blender has no use for it.
    if not f.skip_rest():
        f.integers("offset", "i4", 2)
        _, height, row_bytes = f.counts("width", "height", "row_bytes")
        f.choice("bit_order", _ORDERS)
        f.raw("data", height * row_bytes)


def _set_list(f: Fields) -> None:
    f.counts("elements")
    f.choice("packing", ("Include", "Exclude"))
    [count] = f.counts("count")
    if f.has("indices"):
        f.integers("indices", "u4", count)


def _pixel_format(f: Fields) -> None:
    f.choice("pixel_type", _PIXEL_TYPES)
    f.choice("bit_order", _ORDERS)
    f.choice("byte_order", _ORDERS)


def _pixels(f: Fields, width: int, height: int, row_bytes: int) -> None:
    if max(width, height) > MAX_TEXTURE_SIDE:
        raise LimitError(f"it is {width:,} x {height:,} pixels; the limit is {MAX_TEXTURE_SIDE:,} a side")
    f.raw("data", height * row_bytes)


def _pixmap(f: Fields) -> None:
    width, height, row_bytes, _ = f.counts("width", "height", "row_bytes", "bits")
    _pixel_format(f)
    _pixels(f, width, height, row_bytes)


def _mipmap(f: Fields) -> None:
    has_levels = f.boolean("has_levels")
    _pixel_format(f)
    _pixels(f, *f.counts("width", "height", "row_bytes", "offset")[:3])
    if has_levels:
        f.skip_rest()


def _shader(f: Fields) -> None:
    f.choice("u", _WRAPS)
    f.choice("v", _WRAPS)


def _attenuation(f: Fields, numbers_after: int) -> None:
    """Three coefficients in Apple's files, and one word in Quesa's."""
    if f.has("attenuation", 3 + numbers_after):
        f.floats("attenuation", 3)
    else:
        f.choice("law", ("None", "InverseDistance", "InverseDistanceSquared"))


def _directional_light(f: Fields) -> None:
    f.floats("direction", 3)
    f.boolean("shadows")


def _point_light(f: Fields) -> None:
    f.floats("position", 3)
    _attenuation(f, 1)
    f.boolean("shadows")


def _spot_light(f: Fields) -> None:
    f.floats("position", 3)
    _directional_light(f)
    _attenuation(f, 3)
    f.floats("angles", 2)
    f.choice("fall_off", ("None", "Linear", "Exponential", "Cosine"))


def _light_data(f: Fields) -> None:
    if f.has("is_on"):
        f.boolean("is_on")
        f.floats("brightness")
        f.floats("color", 3)


# Names and codes, with other spellings after a bar; and the fields.
_TABLE: dict[Role, list[tuple[str, str, Describe]]] = {
    Role.STRUCTURE: [
        ("3DMetafile", "3DMF", _header),
        ("Container", "cntr", _nothing),
        ("BeginGroup", "bgng", _nothing),
        ("EndGroup", "endg", _nothing),
        ("TableOfContents", "toc ", _table_of_contents),
        ("Type", "type", _type),
        ("Reference", "rfrn", lambda f: f.counts("id")),
        ("ExternalReference", "rfex", lambda f: f.counts("id")),
        ("Push", "push", _nothing),
        ("Pop", "pop ", _nothing),
    ],
    Role.GROUP: [
        ("DisplayGroup", "dspg", _nothing),
        ("OrderedDisplayGroup", "ordg", _nothing),
        ("IOProxyDisplayGroup", "iopx", _nothing),
        ("Group", "grup|grop", _nothing),
        ("LightGroup", "lghg", _nothing),
    ],
    Role.TRANSFORM: [
        ("Translate", "trns", _floats(3)),
        ("Scale", "scal", _floats(3)),
        ("Matrix", "mtrx", _floats(4, 4)),
        ("Rotate", "rott", _rotate()),
        ("RotateAboutPoint", "rtap", _rotate("point")),
        ("RotateAboutAxis", "rtaa", _rotate_about_axis),
        ("Quaternion", "qtrn", _floats(4)),
        ("Reset", "rset", _nothing),
    ],
    Role.STYLE: [
        ("SubdivisionStyle", "sbdv", _subdivision),
        ("OrientationStyle", "ofdr|ornt", _choice(("CounterClockwise", "Clockwise"))),
        ("BackfacingStyle", "bckf", _choice(("Both", "Culled Remove", "Flipped Flip", "CullFront"))),
        ("InterpolationStyle", "intp", _choice(("None", "Vertex", "Pixel"))),
        ("FillStyle", "fist", _choice(("Filled", "Edges", "Points", "Empty"))),
    ],
    Role.ATTRIBUTES: [("AttributeSet", "attr", _nothing)],
    Role.SHADER: [
        ("TextureShader", "txsu", _nothing),
        ("PhongIllumination", "phil", _nothing),
        ("LambertIllumination", "lmil", _nothing),
        ("NULLIllumination", "nuil", _nothing),
    ],
    Role.GEOMETRY: [
        ("NURBCurve", "nrbc", _curve(4)),
        ("NURBPatch", "nrbp", _patch),
        ("Ellipse", "elps", _frame(3, 1)),
        ("Disk", "disk", _frame(3, 2)),
        ("Cylinder", "cyln", _frame(4, 2)),
        ("Cone", "cone", _frame(4, 2)),
        ("Ellipsoid", "elpd", _frame(4, 2)),
        ("Torus", "tors", _frame(4, 2, ratio=True)),
        ("Box", "box ", _frame(4)),
        ("Point", "pnt ", _point),
        ("Line", "line", _points(2)),
        ("PolyLine", "plyl", _counted_points),
        ("Triangle", "trng", _points(3)),
        ("Polygon", "plyg", _counted_points),
        ("GeneralPolygon", "gpgn", _general_polygon),
        ("Mesh", "mesh", _mesh),
        ("TriGrid", "trig", _tri_grid),
        ("TriMesh", "tmsh", _tri_mesh),
        ("Polyhedron", "plhd", _polyhedron),
        ("Marker", "mrkr", _marker),
        ("PixmapMarker", "mrkp", _marker),
    ],
    Role.VIEW: [
        ("ViewHints|ViewHint", "vwhn", _nothing),
        ("ViewAngleAspectCamera|ViewAngleCamera", "vana", _floats(2)),
        ("OrthographicCamera", "orth", _floats(4)),
        ("ViewPlaneCamera", "vwpl", _floats(5)),
        ("AmbientLight", "ambn", _nothing),
        ("DirectionalLight", "drct", _directional_light),
        ("PointLight", "pntl", _point_light),
        ("SpotLight", "spot", _spot_light),
    ],
    Role.PART: [
        (NAME, "", _unread),
        (SETTINGS, "", _settings),
        ("CString", "strc", lambda f: f.string("value")),
        ("Unicode", "uncd", _unicode),
        ("Set", "set ", _nothing),
        ("DisplayGroupState", "dgst", lambda f: f.flags("value", _GROUP_STATES)),
        ("TrimLoop", "trml", _nothing),
        ("TrimCurves", "trmc", _nothing),
        ("NURBCurve2D", "nb2c", _curve(3)),
        ("Caps", "caps", lambda f: f.flags("value", ("Top", "Bottom", "Interior"))),
        ("TopCapAttributeSet", "tcas", _nothing),
        ("BottomCapAttributeSet", "bcas", _nothing),
        ("FaceCapAttributeSet", "fcas", _nothing),
        ("InteriorCapAttributeSet", "icas", _nothing),
        ("VertexAttributeSetList", "vasl", _set_list),
        ("FaceAttributeSetList", "fasl", _set_list),
        ("GeometryAttributeSetList", "gasl", _set_list),
        ("MeshCorners", "crnr", _mesh_corners),
        ("AttributeArray", "atar", _attribute_array),
        ("SurfaceUV", "sruv", _floats(2, finite=False)),
        ("ShadingUV", "shuv", _floats(2, finite=False)),
        ("Normal", "nrml", _floats(3, finite=False)),
        ("AmbientCoefficient", "camb", _floats(1)),
        ("DiffuseColor", "kdif", _floats(3)),
        ("SpecularColor", "kspc", _floats(3)),
        ("SpecularControl", "cspc", _floats(1)),
        ("TransparencyColor", "kxpr", _floats(3)),
        ("Quesa:EmissiveColor|EmissiveColor", "kemi", _floats(3)),
        ("Quesa:Metallic|Metallic", "kmet", _floats(1)),
        ("PixmapTexture", "txpm", _pixmap),
        ("MipmapTexture", "txmm", _mipmap),
        ("Shader|ShaderData", "shdr", _shader),
        ("ShaderUVTransform", "sduv", _floats(3, 3)),
        ("CameraPlacement", "cmpl", _floats(3, 3)),
        ("CameraRange", "cmrg", _floats(2, finite=False)),
        ("LightData|Light", "lght|lida", _light_data),
    ],
    Role.HINT: [
        ("InfoGroup", "info", _nothing),
        ("DisplayGroupBBox", "dgbb", _unread),
        ("GeneralPolygonHint", "gplh", _unread),
        ("SurfaceTangent", "srtn", _unread),
        ("HighlightState", "hlst", _unread),
        ("PickIDStyle", "pkid", _unread),
        ("PickPartsStyle", "pkpt", _unread),
        ("AntiAliasStyle", "anti", _unread),
        ("ShaderTransform", "sdxf", _unread),
        ("CameraViewPort", "cmvp", _unread),
        ("ImageDimensions", "imdm", _unread),
        ("ImageClearColor", "imcc", _unread),
        ("ImageMask", "immk", _unread),
        ("InteractiveRenderer", "ctwn", _unread),
        ("WireFrame", "wrfr", _unread),
        ("GenericRenderer", "gnrr", _unread),
    ],
    Role.UNSUPPORTED: [
        ("MeshEdges", "edge", _unread),
        ("CompressedPixmapTexture", "txcp", _unread),
        ("HighlightStyle", "high", _unread),
        ("ReceiveShadowsStyle", "rcsh", _unread),
        ("CastShadowsStyle", "cash", _unread),
        ("FogStyle", "fogg", _unread),
        ("LineWidthStyle", "lnwd", _unread),
        ("DepthRangeStyle", "dpra", _unread),
        ("WriteSwitchStyle", "wrsw", _unread),
        ("UnknownText", "uktx", _unread),
        ("UnknownBinary", "ukbn", _unread),
    ],
}

LAYOUTS = {
    names.split("|")[0]: Layout(
        tuple(names.split("|")), tuple(filter(None, codes.split("|"))), role, describe
    )
    for role, rows in _TABLE.items()
    for names, codes, describe in rows
}
BY_NAME = {name.lower(): layout for layout in LAYOUTS.values() for name in layout.names}
BY_CODE = {int.from_bytes(code.encode()): layout for layout in LAYOUTS.values() for code in layout.codes}
ROLES = {name: layout.role for name, layout in LAYOUTS.items()}

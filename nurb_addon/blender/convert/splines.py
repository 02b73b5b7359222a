"""Blender's Bezier, poly and NURBS splines as our shapes."""

from functools import cache

import bpy
import numpy as np

from ...errors import NURBError, warn
from ...geometry import Basis, NURBCurve, NURBPatch, Shape
from ...geometry.arrays import Floats, Ints, diagonal
from ...geometry.basis import MAX_ORDER
from ...geometry.proximity import components
from ...geometry.queries import closest_point
from ...modeling import fit

Slotted = list[tuple[Shape, int]]

# Since 4.5, importers can give a curve knots of its own, which Python cannot read.
_MAY_HIDE_KNOTS = bpy.app.version >= (4, 5)


def from_blender(obj: bpy.types.Object) -> tuple[Shape, ...]:
    """The splines of a curve or surface object, in object space. Bevels and modifiers are not applied."""
    return tuple(shape for shape, _ in spline_shapes(obj))


def spline_shapes(obj: bpy.types.Object) -> Slotted:
    """`from_blender`, with the material slot of each shape."""
    if getattr(obj, "type", None) not in ("CURVE", "SURFACE"):
        raise NURBError(f"{getattr(obj, 'name', obj)!r} is not a curve or surface object")
    obj.update_from_editmode()
    drawn = cache(lambda: _drawn_splines(obj))
    shapes: Slotted = []
    for index, spline in enumerate(obj.data.splines):
        label = f"Spline {index + 1} of '{obj.name}'"
        try:
            is_nurbs_curve = obj.type == "CURVE" and spline.type == "NURBS"
            shape: Shape | None
            if is_nurbs_curve and MAX_ORDER < spline.order_u <= spline.point_count_u:
                shape = _fitted(drawn()[index], spline, f"{label} has an order above {MAX_ORDER}")
            else:
                shape = _exact_shape(spline, obj.type == "SURFACE")
                if is_nurbs_curve and shape and _MAY_HIDE_KNOTS and not _passes(shape, drawn()[index]):
                    shape = _fitted(drawn()[index], spline, f"{label} has knots that Blender keeps to itself")
        except NURBError as error:
            raise NURBError(f"{label}: {error}") from None
        if shape is None:
            warn(f"{label} has too few points for its order and knots, and was skipped")
        else:
            shapes.append((shape, spline.material_index))
    if not shapes:
        raise NURBError(f"'{obj.name}' has no spline to convert")
    return shapes


def read_floats(items: bpy.types.bpy_prop_collection, name: str, width: int = 3) -> Floats:
    """One vector property of every item: (n, width)."""
    values = np.empty(len(items) * width, np.float32)
    items.foreach_get(name, values)
    return values.reshape(-1, width).astype(float)


def cubic_spans(spline: bpy.types.Spline) -> Floats:
    """A Bezier or poly spline as (spans, 4, 3) Bezier points."""
    if spline.type == "BEZIER":
        left, at, right = (
            read_floats(spline.bezier_points, n) for n in ("handle_left", "co", "handle_right")
        )
        spans = np.stack([at, right, np.roll(left, -1, axis=0), np.roll(at, -1, axis=0)], axis=1)
    else:
        at = read_floats(spline.points, "co", 4)[:, :3]
        spans = np.linspace(at, np.roll(at, -1, axis=0), 4, axis=1)
    return spans if spline.use_cyclic_u else spans[:-1]


def _exact_shape(spline: bpy.types.Spline, in_surface: bool) -> Shape | None:
    count = spline.point_count_u
    if count < 2:
        return None
    if spline.type == "BEZIER":
        spans = cubic_spans(spline)
        knots = np.pad(np.repeat(np.arange(len(spans) + 1), 3), 1, mode="edge")
        return NURBCurve.from_points(4, np.vstack([*spans[:, :3], spans[-1, 3]]), knots=knots)
    net = read_floats(spline.points, "co", 4).reshape(-1, count, 4)
    along_u = _direction(spline, "u") if spline.type == "NURBS" else None
    if along_u is None and not in_surface:
        # Blender too draws a NURBS curve with too few points as its control polygon.
        points = net[0, np.arange(count + spline.use_cyclic_u) % count, :3]
        return NURBCurve.from_points(2, points, knots=np.pad(np.arange(len(points)), 1, mode="edge"))
    if along_u is None:
        return None
    u, columns = along_u
    if len(net) == 1:
        return NURBCurve.from_points(u.order, net[0, columns, :3], net[0, columns, 3], u.knots)
    if (along_v := _direction(spline, "v")) is None:
        return None
    v, rows = along_v
    net = net[rows][:, columns]
    # Blender's surfaces face the other way from ours.
    return NURBPatch.from_points(u.order, v.order, net[..., :3], net[..., 3], u.knots, v.knots).reverse("v")


def _direction(spline: bpy.types.Spline, axis: str) -> tuple[Basis, Ints] | None:
    """The basis that Blender's flags stand for, and the point that each of its functions takes."""
    count, order, cyclic, endpoint, bezier = (
        getattr(spline, f"{name}_{axis}")
        for name in ("point_count", "order", "use_cyclic", "use_endpoint", "use_bezier")
    )
    repeats = order - 1 if bezier else 1
    if count < order + (bezier and not endpoint and not cyclic) or (cyclic and count % repeats):
        return None
    total = count + (order - 1) * cyclic
    index = np.arange(total + order)
    # Knots are whole numbers. They start with a run of `leading` equal ones, and go on in runs of `repeats`.
    leading = order if endpoint else min(2, repeats)

    def knot(at: Ints) -> Ints:
        steps = np.maximum(0, (at - leading) // repeats + 1)
        return steps + (at > 0) if endpoint and cyclic else steps

    if cyclic:
        knots = knot(index % count) + index // count * knot(np.array(count))
    else:
        knots = knot(np.minimum(index, count) if endpoint else index)
    # Bezier knots can leave points at either end that shape nothing.
    used = np.flatnonzero((knots[order:] > knots[order - 1]) & (knots[:total] < knots[total]))
    if len(used) < order:
        return None
    return Basis(order, knots[used[0] : used[-1] + order + 1] - knots[order - 1]), used % count


def _passes(shape: Shape, points: Floats) -> bool:
    slack = 1e-4 * diagonal(points) + 2e-6 * np.abs(points).max()
    return bool(closest_point(shape, points[:: 1 + len(points) // 500]).distances.max() <= slack)


def _drawn_splines(obj: bpy.types.Object) -> dict[int, Floats]:
    """Blender's own dense evaluation of the NURBS splines, by their index."""
    bare = bpy.data.objects.new(obj.name, obj.data.copy())
    data = bare.data
    try:
        for block in data.shape_keys.key_blocks if data.shape_keys else ():
            block.mute = True
        data.dimensions, data.bevel_object = "3D", None
        data.extrude = data.offset = data.bevel_depth = 0
        indices = [i for i, spline in enumerate(data.splines) if spline.type == "NURBS" and spline.points[1:]]
        for index, spline in reversed(list(enumerate(data.splines))):
            spline.resolution_u = 64
            if index not in indices:
                data.splines.remove(spline)
        mesh = bare.to_mesh()
        points, edges = read_floats(mesh.vertices, "co"), np.empty(2 * len(mesh.edges), np.int32)
        mesh.edges.foreach_get("vertices", edges)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(data)
    starts = np.unique(components(len(points), edges[::2], edges[1::2]))
    return dict(zip(indices, np.split(points, starts[1:])))


def _fitted(points: Floats, spline: bpy.types.Spline, cause: str) -> NURBCurve:
    tolerance = 1e-5 * diagonal(points)
    warn(f"{cause}, so a curve was fitted within {tolerance:.2g} of the points that Blender draws")
    return fit(points, tolerance, spline.use_cyclic_u)

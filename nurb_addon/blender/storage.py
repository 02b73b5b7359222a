"""Shapes to and from the flat float64 ID-property arrays of `mesh.nurb`.

Format 1. The shapes of an object lie end to end in each array, in order:

| Key | Holds |
|---|---|
| `layout` | u order, u count, v order, v count and trim loop count of each shape; a curve has v order 0 |
| `points` | x y z w, homogeneous, u running fastest |
| `knots` | the u knots, then the v knots |
| `loop_sizes` | the curve count of each trim loop |
| `trim_layout` | order and count of each trim curve |
| `trim_points`, `trim_knots` | u v w, homogeneous; the knots |

Beside them are `version`, `slots` with the material slot of each shape, and what the last build left:
`imprint`, `recipe` and `notes`.
"""

from collections.abc import Iterable, Sequence

import bpy
import numpy as np

from ..errors import NURBError
from ..geometry import NURBCurve, NURBPatch, Shape, TrimCurve

FORMAT_VERSION = 1
_KEYS = ("layout", "points", "knots", "loop_sizes", "trim_layout", "trim_points", "trim_knots")

Packed = dict[str, np.ndarray]


def has_data(mesh: bpy.types.Mesh) -> bool:
    # Merely reading `mesh.nurb` would add an empty group to a plain mesh.
    return bool(mesh.is_property_set("nurb")) and ("version" in mesh.nurb or "points" in mesh.nurb)


def pack(shapes: Sequence[Shape]) -> Packed:
    layout: list[tuple[int, ...]] = []
    knots: list[np.ndarray] = []
    loops: list[Sequence[TrimCurve]] = []
    for shape in shapes:
        if isinstance(shape, NURBPatch):
            v_count, u_count = shape.control_points.shape[:2]
            layout.append((shape.u_order, u_count, shape.v_order, v_count, len(shape.trim_loops)))
            knots += shape.u_knots, shape.v_knots
            loops += shape.trim_loops
        else:
            layout.append((shape.order, len(shape.control_points), 0, 0, 0))
            knots.append(shape.knots)
    trims = [curve for loop in loops for curve in loop]
    return {
        "layout": np.array(layout, float).ravel(),
        "points": _joined(shape.control_points for shape in shapes),
        "knots": _joined(knots),
        "loop_sizes": np.array([len(loop) for loop in loops], float),
        "trim_layout": np.array([(curve.order, len(curve.control_points)) for curve in trims], float).ravel(),
        "trim_points": _joined(curve.control_points for curve in trims),
        "trim_knots": _joined(curve.knots for curve in trims),
    }


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *arrays], axis=None)


def unpack(packed: Packed) -> tuple[Shape, ...]:
    try:
        return _unpack(_Reader(packed))
    except NURBError as error:
        raise damaged(str(error)) from error


class _Reader:
    """Hands out the packed arrays from front to back."""

    def __init__(self, packed: Packed) -> None:
        self.rest = dict(packed)

    def numbers(self, key: str, count: int) -> np.ndarray:
        values = self.rest[key]
        if count > len(values):
            raise NURBError(f"'{key}' is too short")
        self.rest[key] = values[count:]
        return values[:count]

    def counts(self, key: str, count: int) -> list[int]:
        values = self.numbers(key, count).tolist()
        if not all(value >= 0 and value.is_integer() for value in values):
            raise NURBError(f"'{key}' holds {values}, which are not counts")
        return [int(value) for value in values]

    def trim_curve(self) -> TrimCurve:
        order, count = self.counts("trim_layout", 2)
        points = self.numbers("trim_points", 3 * count).reshape(count, 3)
        return TrimCurve(order, points, self.numbers("trim_knots", order + count))

    def shape(self) -> Shape:
        u_order, u_count, v_order, v_count, loop_count = self.counts("layout", 5)
        u_knots = self.numbers("knots", u_order + u_count)
        if v_order == 0:
            return NURBCurve(u_order, self.numbers("points", 4 * u_count).reshape(u_count, 4), u_knots)
        v_knots = self.numbers("knots", v_order + v_count)
        points = self.numbers("points", 4 * u_count * v_count).reshape(v_count, u_count, 4)
        loops = [[self.trim_curve() for _ in range(size)] for size in self.counts("loop_sizes", loop_count)]
        return NURBPatch(u_order, v_order, points, u_knots, v_knots, loops)


def _unpack(reader: _Reader) -> tuple[Shape, ...]:
    shapes = [reader.shape()]
    while len(reader.rest["layout"]):
        shapes.append(reader.shape())
    for key, rest in reader.rest.items():
        if len(rest):
            raise NURBError(f"'{key}' is too long")
    return tuple(shapes)


def damaged(cause: str) -> NURBError:
    return NURBError(f"The stored NURB data is damaged: {cause}")


def read(group: bpy.types.PropertyGroup) -> Packed:
    """A copy of the arrays in `group`, which is a `mesh.nurb`."""
    version = group.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise NURBError(
            f"The NURB data has format {version}, from a newer QD3D NURB; "
            f"this one reads format {FORMAT_VERSION}. Update the extension"
        )
    if version != FORMAT_VERSION:
        raise damaged(f"its format version is {version!r}")
    return {key: read_array(group, key) for key in _KEYS}


def read_array(group: bpy.types.PropertyGroup, key: str) -> np.ndarray:
    stored = group.get(key)
    if not hasattr(stored, "typecode"):
        raise damaged(f"'{key}' is missing or is not an array")
    return np.array(stored, float)


def write_array(group: bpy.types.PropertyGroup, key: str, values: np.ndarray) -> None:
    # Blender copies a buffer into an existing array without looking at its length, and corrupts memory.
    group.pop(key, None)
    group[key] = np.ascontiguousarray(values, float).ravel()


def read_slots(mesh: bpy.types.Mesh, shape_count: int) -> np.ndarray:
    slots = read_array(mesh.nurb, "slots")
    if len(slots) != shape_count or not np.all((slots >= 0) & (slots < 2**15)):
        raise damaged("'slots' does not hold a material slot for each shape")
    return slots.astype(np.int32)


def write_slots(mesh: bpy.types.Mesh, slots: np.ndarray) -> None:
    write_array(mesh.nurb, "slots", slots)


def write(group: bpy.types.PropertyGroup, packed: Packed, present: Packed | None = None) -> None:
    """Arrays that are the same in `present`, which is what the group is known to hold, are left alone."""
    group["version"] = FORMAT_VERSION
    for key, values in packed.items():
        if present is None or values.tobytes() != present[key].tobytes():
            write_array(group, key, values)


def same(a: Packed, b: Packed) -> bool:
    return all(a[key].tobytes() == b[key].tobytes() for key in _KEYS)

"""The scene in `fixtures/release-1-*.3dmf`. Neither may change: later releases must read those files."""

import numpy as np

from nurb_addon import NURBCurve, NURBPatch, Subdivision, TrimCurve
from nurb_addon.metafile import Light, Marker, Material, Node, PolyMesh, Scene, Shapes, Texture, View


def loop(*corners):
    points = [*corners, corners[0]]
    return [TrimCurve.from_points(2, points, knots=[0, *range(len(points)), len(points) - 1])]


def moved(x, y, z):
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def release_scene():
    """All its numbers fit 32-bit floats, so that both encodings give it back exactly."""
    net = [[(x, y, x * (2 - x)) for x in range(3)] for y in range(2)]
    patch = NURBPatch.from_points(3, 2, net, [[1, 0.5, 1]] * 2)
    # A hole with no outer loop, and in it an island that runs the wrong way.
    hole = loop((0.125, 0.125), (0.5, 0.875), (0.875, 0.125))
    island = loop((0.375, 0.25), (0.5, 0.5), (0.625, 0.25))
    curve = NURBCurve.from_points(3, [(0, 0, 0), (1, 2, 0), (3, 2, 1), (4, 0, 1)], knots=range(7))
    red = Material(diffuse=(0.75, 0.125, 0.0), specular_control=32.0, opacity=(0.5,) * 3, name="Red")
    sheet = Shapes(
        (patch.with_trim_loops([hole, island]), curve),
        (red, Material()),
        Subdivision.deviation(0.01, 0.5),
        {"thickness": 0.125, "weld_tolerance": 0.001, "uv_mode": "ARC_LENGTH"},
    )
    pixels = np.array([[(255, 0, 0, 255), (0, 255, 0, 128)], [(0, 0, 255, 255), (9, 9, 9, 0)]], np.uint8)
    painted = Material(texture=Texture(pixels, "Flag"), wrap=("Clamp", "Mirror"), culls_backfaces=True)
    positions = np.array([(0.0, 0, 0), (1, 0, 0), (0, 1, 0)])
    one = np.arange(3), np.array([3]), np.zeros((0, 2), int), (painted,), np.array([0])
    flag = PolyMesh(positions, *one, uvs=positions[:, :2])
    nodes = (
        Node("Sheet", sheet, moved(1, 2, 3), (Node('Flag "\xe9" (#1)', flag, moved(0, 0, 2)),)),
        Node("Twin", sheet, np.diag([2.0, 1, 1, 1]), hidden=True),
        Node("Pin", Marker(), moved(0, 5, 0)),
    )
    camera = View("Eye", moved(0, 0, 8), False, (4.0, 2.0), clip=(0.5, 64.0))
    return Scene(nodes, (camera,), (Light("Lamp", moved(0, 8, 0), "Point", brightness=2.0),))


def summary(scene):
    """All that a scene holds, in a form that can be compared."""

    def plain(value):
        if isinstance(value, np.ndarray):
            return value.tolist()
        if isinstance(value, tuple):
            return tuple(map(plain, value))
        if isinstance(value, Node | Shapes | PolyMesh | Material | Texture | View | Light):
            return {name: plain(getattr(value, name)) for name in value.__dataclass_fields__}
        return value

    return plain((scene.nodes, scene.cameras, scene.lights))

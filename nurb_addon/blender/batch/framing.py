"""Aiming the camera at everything."""

import bpy
import numpy as np

from ...geometry.arrays import Floats, diagonal, unit
from ..objects import rebuild
from .contents import shown_points
from .loading import nurb_objects

_LENS = 70
_FILLED = 0.88


def frame(around: float, above: float) -> None:
    """Make the scene's camera see all there is, from the given degrees round from the front and upward."""
    follow_camera = [obj for obj in nurb_objects() if obj.data.nurb.subdivision_method == "SCREEN_SPACE"]
    # Such meshes are coarse until the camera sees them, so their outline is only then known.
    for _ in range(2 if follow_camera else 1):
        points = shown_points()
        if len(points):
            _aim(bpy.context.scene, points, _orientation(*np.radians([around, above])))
        for obj in follow_camera:
            rebuild(obj)


def _orientation(around: float, above: float) -> Floats:
    """The camera's right, up and backward directions, as rows."""
    right = np.array([np.cos(around), np.sin(around), 0])
    back = np.cos(above) * np.cross(right, (0, 0, 1)) + (0, 0, np.sin(above))
    return np.array([right, unit(np.cross(back, right)), back])


def _aim(scene: bpy.types.Scene, points: Floats, axes: Floats) -> None:
    lens, render = scene.camera.data, scene.render
    lens.lens, lens.sensor_fit = _LENS, "HORIZONTAL"
    slopes = (
        _FILLED * lens.sensor_width / (2 * _LENS) * np.array([1, render.resolution_y / render.resolution_x])
    )
    seen = points @ axes.T
    size = diagonal(seen) or 1.0
    # The four planes of the view are pushed in until each touches a point.
    reach = seen[:, 2:] * slopes
    high, low = (seen[:, :2] + reach).max(axis=0), (seen[:, :2] - reach).min(axis=0)
    depth = max(((high - low) / (2 * slopes)).max(), seen[:, 2].max() + size / 4)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = axes.T, np.append((high + low) / 2, depth) @ axes
    scene.camera.matrix_world = matrix.T.tolist()
    lens.clip_start, lens.clip_end = size / 100, 100 * (depth - seen[:, 2].min())

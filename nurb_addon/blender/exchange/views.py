"""Cameras and lights, in both directions.

A 3DMF light of brightness 1 shows a white surface as white. In Blender that takes a sun of strength pi, or a
lamp of 4 pi^2 d^2 watts at the distance d. Blender's lamps always fall off with d^2, so one that falls off
otherwise is given the power that it needs at the model's centre.
"""

import math

import bpy
import numpy as np

from ...geometry.arrays import Floats, lengths, unit
from ...metafile import Light, View

_TYPES = {"Directional": "SUN", "Point": "POINT", "Spot": "SPOT"}
_WATTS = 4 * math.pi**2
_LARGEST = 1e30


def rigid(matrix: Floats) -> Floats:
    result = matrix.copy()
    result[:3, :3] = unit(matrix[:3, :3].T).T
    return result


def new_camera(view: View, scale: float) -> bpy.types.Camera:
    camera = bpy.data.cameras.new(view.name or "Camera")
    width, height = view.size
    # The picture's shorter side is kept, whatever the shape of Blender's.
    camera.sensor_fit = "VERTICAL" if height <= width else "HORIZONTAL"
    side = min(width, height)
    camera.shift_x, camera.shift_y = view.center[0] / side, view.center[1] / side
    if view.is_perspective:
        camera.lens = (camera.sensor_height if height <= width else camera.sensor_width) / side
    else:
        camera.type, camera.ortho_scale = "ORTHO", side * scale
    if view.clip is not None:
        camera.clip_start, camera.clip_end = view.clip[0] * scale, view.clip[1] * scale
    else:
        camera.clip_end = max(camera.clip_end, 10 * scale * float(lengths(view.matrix[:3, 3])))
    return camera


def view_of(obj: bpy.types.Object, scene: bpy.types.Scene, to_file: Floats) -> View:
    camera, scale = obj.data, float(lengths(to_file[:3, 0]))
    frame = np.array(camera.view_frame(scene=scene))
    is_perspective = camera.type != "ORTHO"
    corners = frame[:, :2] / -frame[:, 2:] if is_perspective else frame[:, :2] * scale
    return View(
        obj.name,
        rigid(to_file @ np.array(obj.matrix_world)),
        is_perspective,
        tuple(np.ptp(corners, axis=0).tolist()),
        tuple((corners.mean(axis=0).round(7) + 0.0).tolist()),
        (camera.clip_start * scale, camera.clip_end * scale),
    )


def new_light(light: Light, scale: float, center: Floats) -> bpy.types.Light:
    """`center` is the model's, in the file's space."""
    lamp = bpy.data.lights.new(light.name or f"{light.kind} Light", _TYPES[light.kind])
    lamp.color, lamp.use_shadow = light.color, light.shadows
    if light.kind == "Directional":
        lamp.energy = math.pi * light.brightness
        return lamp
    distance = min(float(lengths(light.matrix[:3, 3] - center)), _LARGEST) or 1.0
    falloff = float(np.polyval(light.attenuation[::-1], distance))
    lamp.energy = _WATTS * light.brightness * (distance * scale) ** 2 / (falloff if falloff > 0 else 1)
    if light.kind == "Spot":
        inner, outer = light.angles
        lamp.spot_size, lamp.spot_blend = 2 * outer, 1 - inner / outer if outer > 0 else 0
    return lamp


def new_world(lights: list[Light], name: str) -> bpy.types.World:
    """Ambient lights are an even sky."""
    world = bpy.data.worlds.new(name)
    if world.node_tree is None:
        world.use_nodes = True
    world.color = color = sum(np.multiply(light.color, light.brightness) for light in lights)
    background = next(node for node in world.node_tree.nodes if node.type == "BACKGROUND")
    background.inputs["Color"].default_value = (*np.clip(color, 0, _LARGEST), 1)
    return world


def light_of(obj: bpy.types.Object, to_file: Floats) -> Light:
    """An area light goes out as a point."""
    lamp, scale = obj.data, float(lengths(to_file[:3, 0]))
    outer = lamp.spot_size / 2 if lamp.type == "SPOT" else 0.0
    return Light(
        obj.name,
        rigid(to_file @ np.array(obj.matrix_world)),
        {kind: name for name, kind in _TYPES.items()}.get(lamp.type, "Point"),
        tuple(lamp.color),
        lamp.energy / math.pi if lamp.type == "SUN" else lamp.energy * scale**2 / _WATTS,
        not obj.hide_render,
        lamp.use_shadow,
        (0.0, 0.0, 1.0),
        (outer * (1 - lamp.spot_blend) if outer else 0.0, outer),
    )

"""Setting up and measuring Blender scenes for the modelling tools."""

import bpy
import numpy as np

from nurb_addon.blender import create_object, get_shapes
from tests.modeling.measures import solid_volume


def select(*objects):
    """The last one becomes active."""
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]
    return objects[-1]


def placed(shapes, name="Source", **transform):
    obj = create_object(shapes, name)
    for key, value in transform.items():
        setattr(obj, key, value)
    return obj


def linked(data):
    obj = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(obj)
    return select(obj)


def result():
    """The shapes of the active object, in world space."""
    bpy.context.view_layer.update()
    obj = bpy.context.object
    assert bpy.context.selected_objects == [obj]
    return [shape.transform(obj.matrix_world) for shape in get_shapes(obj)]


def evaluated(obj):
    """Blender's own world-space vertices and triangles for an object."""
    own = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = own.to_mesh()
    points = np.array([own.matrix_world @ vertex.co for vertex in mesh.vertices]).reshape(-1, 3)
    triangles = np.array([triangle.vertices[:] for triangle in mesh.loop_triangles], int).reshape(-1, 3)
    own.to_mesh_clear()
    return points, triangles


def mesh_volume(obj):
    return solid_volume(*evaluated(obj))


def area_vector(obj):
    points, triangles = evaluated(obj)
    a, b, c = points[triangles.T]
    return np.cross(b - a, c - a).sum(axis=0) / 2


def census():
    return [
        sorted(block.name for block in kind) for kind in (bpy.data.objects, bpy.data.meshes, bpy.data.curves)
    ]

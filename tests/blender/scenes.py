"""Looking at NURB objects, and acting on their cages as a user would."""

import bpy
import numpy as np

from nurb_addon import tessellate
from nurb_addon.blender import create_object, get_shapes, get_subdivision


def add(shapes, **options):
    """A new NURB object that is active and alone selected."""
    obj = create_object(shapes, **options)
    select(obj)
    return obj


def select(active, *others):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in (active, *others))
    bpy.context.view_layer.objects.active = active


def vertices(obj):
    return np.array([vertex.co for vertex in obj.data.vertices])


def evaluated_vertices(obj):
    return vertices(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))


def assert_mesh_is_true(obj):
    """The mesh that Blender shows is the tessellation of the stored shapes."""
    shown = evaluated_vertices(obj)
    expected = tessellate(get_shapes(obj), get_subdivision(obj), matrix=np.array(obj.matrix_world)).positions
    assert shown.shape == expected.shape
    assert np.abs(shown - expected).max() <= 1e-5 * max(1, np.abs(expected).max())


def select_points(*places):
    """Select only the cage vertices at `places`."""
    import bmesh

    bpy.ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(bpy.context.object.data)
    for place in places:
        vertex = min(mesh.verts, key=lambda vertex: np.linalg.norm(np.subtract(vertex.co, place)))
        vertex.select = True
        mesh.select_history.add(vertex)
    bmesh.update_edit_mesh(bpy.context.object.data)
    bpy.context.view_layer.update()


def grab(*offset):
    bpy.ops.transform.translate(value=offset)
    bpy.context.view_layer.update()


def step():
    bpy.ops.ed.undo_push(message="Step")

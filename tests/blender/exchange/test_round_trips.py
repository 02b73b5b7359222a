"""Scenes as people build them in Blender, out and back."""

import bpy
import numpy as np
import pytest

from nurb_addon import Subdivision, read_3dmf
from nurb_addon.blender import create_object, get_subdivision
from nurb_addon.blender.exchange import export_file, import_file
from tests import shapes


def round_trip(folder):
    export_file(folder / "out.3dmf")
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes, *bpy.data.materials, *bpy.data.images])
    return import_file(folder / "out.3dmf")


def test_hard_edges_of_a_smooth_mesh_are_marked_sharp(scene, tmp_path):
    """Without the marks, Cycles shades a vertex by the normal of just one of its corners."""
    bpy.ops.mesh.primitive_cylinder_add(vertices=24)
    bpy.context.object.data.shade_smooth()
    bpy.context.object.data.set_sharp_from_angle(angle=1)
    [obj] = round_trip(tmp_path)
    sharp = [[obj.data.vertices[n].co.z for n in e.vertices] for e in obj.data.edges if e.use_edge_sharp]
    assert len(sharp) == 2 * 24 and all(a == b for a, b in sharp)


def test_a_child_of_a_stretched_parent_keeps_that_parent(scene, tmp_path):
    parent, child = create_object(shapes.SQUARE, "parent"), create_object(shapes.SQUARE, "child")
    parent.scale, parent.rotation_euler.z, parent.location = (1, 3, 2), 0.4, (1, 2, 3)
    child.rotation_euler.x, child.location = 0.7, (4, 0, 1)
    bpy.context.view_layer.update()
    world = np.array(child.matrix_world)
    child.parent, child.matrix_parent_inverse = parent, parent.matrix_world.inverted()
    parent, child = round_trip(tmp_path)
    assert child.parent == parent
    assert np.array(child.matrix_world) == pytest.approx(world, abs=1e-5)


@pytest.mark.parametrize("scale", [(2, 1, 0), (0, -3, 1), (0, 2, 0), (0, 0, 0)])
def test_a_flattened_object_needs_no_parent(scene, tmp_path, scale):
    obj = create_object(shapes.SQUARE, "flat")
    obj.scale, obj.rotation_euler = scale, (0.3, 0.2, 1)
    world = np.array(obj.matrix_basis)
    [obj] = round_trip(tmp_path)
    assert np.array(obj.matrix_world) == pytest.approx(world, abs=1e-5)


def test_a_curve_keeps_a_textured_material(scene, tmp_path):
    material = bpy.data.materials.new("bark")
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    picture = tree.nodes.new("ShaderNodeTexImage")
    picture.image = bpy.data.images.new("bark", 2, 2)
    tree.links.new(picture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    create_object([shapes.CIRCLE, shapes.SQUARE], "tree", materials=[material])
    [obj] = round_trip(tmp_path)
    assert obj.data.materials.keys() == ["bark"] and len(bpy.data.images) == 1


@pytest.mark.parametrize("method", ["WORLD_SPACE", "DEVIATION"])
def test_a_change_of_units_keeps_the_mesh_as_fine(scene, tmp_path, method):
    path, style = tmp_path / "ring.3dmf", Subdivision(method, 0.25)
    count = len(create_object(shapes.CIRCLE, subdivision=style).data.vertices)
    export_file(path, scale=100)
    assert read_3dmf(path).nodes[0].content.subdivision.c1 == 25
    assert [len(import_file(path, scale=s)[0].data.vertices) for s in (1, 0.01)] == [count, count]
    assert get_subdivision(import_file(path, scale=0.01, subdivision=style)[0]).c1 == 0.25

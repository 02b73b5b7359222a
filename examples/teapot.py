"""Model a teapot on its warmer from exact NURBs, export it as 3DMF, and render it.

python examples/teapot.py [--model FILE.3dmf] [--picture FILE.png] [--width PIXELS] [--samples N]
"""

import argparse
import os
import sys
from math import cos, pi, sin
from pathlib import Path

import bpy
from mathutils import Matrix, Vector

from nurb_addon import NURBCurve, Subdivision
from nurb_addon import modeling as m
from nurb_addon.blender import create_object, register
from nurb_addon.blender.convert import from_text

HERE = Path(__file__).resolve().parent
ORIGIN, Y, Z = (0, 0, 0), (0, 1, 0), (0, 0, 1)


def material(name, color, roughness, metallic=0.0):
    result = bpy.data.materials.new(name)
    if not result.node_tree:
        result.use_nodes = True
    inputs = result.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = result.diffuse_color = (*color, 1)
    inputs["Roughness"].default_value, inputs["Metallic"].default_value = roughness, metallic
    return result


def add(name, *parts, at=ORIGIN):
    """One object from (material, shapes) pairs."""
    create_object(
        [shape for _, shapes in parts for shape in shapes],
        name,
        subdivision=Subdivision.deviation(0.002),
        materials=[look for look, _ in parts],
        material_indices=[slot for slot, (_, shapes) in enumerate(parts) for _ in shapes],
        matrix_world=Matrix.Translation(at),
    )


def side_view(*points):
    """A cubic curve on (x, z) control points."""
    return NURBCurve.from_points(4, [(x, 0, z) for x, z in points])


def turned(*points):
    return m.revolve(side_view(*points), ORIGIN, Z)


def raised(shape, z):
    return shape.transform(Matrix.Translation((0, 0, z)))


def ring(radius, z, thickness):
    return raised(m.torus(radius, thickness), z)


def handle(width, thickness, *points):
    return m.sweep(m.ellipse(width, thickness), side_view(*points), tolerance=0.002, align=True)


def spout():
    spine = side_view((0.85, 0.48), (1.6, 0.42), (1.42, 1.12), (1.86, 1.3))
    sections = []
    for t, radius in ((0, 0.3), (0.2, 0.23), (0.45, 0.155), (0.7, 0.11), (1, 0.085)):
        across = Vector(Y).cross(spine.derivative(t)).normalized()
        sections.append(m.ellipse_arc(spine.evaluate(t), radius * across, radius * Vector(Y)))
    return m.loft(sections), m.sweep(m.circle(0.016), sections[-1], align=True)


def lettering(words, size, z):
    """Outlines that stand upright in front of the pot."""
    text = bpy.data.objects.new("Words", bpy.data.curves.new("Words", "FONT"))
    text.data.body, text.data.size, text.data.align_x = words, size, "CENTER"
    text.data.space_line = 0.92
    upright = Matrix.Translation((0, -2, z)) @ Matrix.Rotation(pi / 2, 4, "X")
    outlines = [outline.transform(upright) for outline in from_text(text)]
    bpy.data.batch_remove([text, text.data])
    return outlines


def model():
    blue = material("Cobalt", (0.004, 0.025, 0.17), 0.14)
    gold = material("Gold", (1.0, 0.62, 0.17), 0.35, metallic=0.7)
    white = material("Porcelain", (0.85, 0.83, 0.78), 0.2)

    # Projecting the letters onto the belly cuts it in two: the glaze, and a gold inlay that fits it exactly.
    belly = turned((0, 0), (0.5, 0), (0.85, 0), (1.22, 0.45), (1.16, 1.0), (0.8, 1.33), (0.56, 1.38))
    letters = lettering("QD3D\nNURB", 0.44, 0.87)
    glaze, inlay = (m.trim_by_projection(belly, letters, Y, keep) for keep in ("OUTSIDE", "INSIDE"))
    grip = handle(0.085, 0.055, (-0.9, 1.05), (-1.45, 1.45), (-2.05, 1.1), (-1.7, 0.45), (-0.95, 0.36))
    pipe, lip = spout()
    add("Pot", (blue, [glaze, pipe, grip]), (gold, [inlay, lip, ring(0.57, 1.385, 0.028)]), at=(0, 0, 0.62))

    dome = turned((0.55, 0), (0.5, 0.12), (0.2, 0.18), (0.05, 0.18), (0.05, 0.28))
    knob = raised(m.sphere(0.115), 0.35)
    add("Lid", (blue, [m.cut_round_hole(dome, (0.2, -0.2, 0.15), 0.025)]), (gold, [knob]), at=(0, 0, 2.0))

    wall = turned((1.0, 0.03), (1.0, 0.25), (0.9, 0.45), (0.78, 0.62))
    for step in range(14):
        angle = 2 * pi * (step + 0.5) / 14
        wall = m.cut_round_hole(wall, (cos(angle), sin(angle), 0.34), 0.135)
    floor = material("Clay", (0.16, 0.06, 0.015), 0.9), [raised(m.disk(1.0), 0.03)]
    add("Warmer", (white, [wall]), (gold, [ring(1.0, 0.03, 0.03), ring(0.78, 0.62, 0.03)]), floor)

    bowl = turned((0, 0.06), (0.2, 0.06), (0.42, 0.1), (0.52, 0.4), (0.53, 0.66))
    saucer = turned((0.85, 0.16), (0.65, 0.06), (0.4, 0.02), (0, 0.02))
    ear = handle(0.04, 0.026, (0.51, 0.55), (0.8, 0.7), (0.92, 0.35), (0.42, 0.23))
    tea = material("Tea", (0.25, 0.06, 0.008), 0.05), [raised(m.disk(0.518), 0.54)]
    rims = [ring(0.53, 0.66, 0.016), ring(0.85, 0.16, 0.016)]
    add("Cup", (white, [bowl, saucer, ear]), (gold, rims), tea, at=(2.3, -0.7, 0))


def aimed(data, location, target=(0.62, 0, 0.98)):
    obj = bpy.data.objects.new(data.name, data)
    obj.location = location
    obj.rotation_euler = (Vector(target) - obj.location).to_track_quat("-Z", "Y").to_euler()
    bpy.context.scene.collection.objects.link(obj)
    return obj


def render(path, width, samples):
    scene = bpy.context.scene
    add("Table", (material("Table", (0.03, 0.034, 0.045), 0.55), [m.disk(200)]))
    for location, power, size in (((-8, -1, 5), 1200, 4), ((8, -2.5, 3), 450, 4), ((1, 2, 8), 450, 4)):
        lamp = aimed(bpy.data.lights.new("Lamp", "AREA"), location).data
        lamp.energy, lamp.size, lamp.shape = power, size, "DISK"
    flame = aimed(bpy.data.lights.new("Flame", "POINT"), (0, 0, 0.3)).data
    flame.energy, flame.color, flame.shadow_soft_size = 24, (1, 0.36, 0.03), 0.06
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = (0.4, 0.4, 0.43)
    scene.camera = aimed(bpy.data.cameras.new("Camera"), (0.4, -12, 4.0))
    scene.camera.data.lens = 70
    scene.render.engine, scene.cycles.samples = "CYCLES", samples
    scene.render.resolution_x, scene.render.resolution_y = width, width * 9 // 16
    scene.view_settings.look = "AgX - Medium High Contrast"
    scene.render.dither_intensity = 0
    scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 100
    scene.render.filepath = str(path.resolve())
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", type=Path, default=HERE / "teapot.3dmf")
    parser.add_argument("--picture", type=Path, default=HERE.parent / "docs" / "images" / "example.png")
    parser.add_argument("--width", type=int, default=1024)
    parser.add_argument("--samples", type=int, default=40)
    options = parser.parse_args()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    register()
    model()
    bpy.ops.export_scene.qd3d(filepath=str(options.model))
    render(options.picture, options.width, options.samples)
    # The bpy module can hang or crash while Python shuts down.
    sys.stdout.flush()
    os._exit(0)

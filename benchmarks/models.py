"""The shapes and files that are measured. All are seeded."""

import re
from itertools import cycle
from pathlib import Path

import bpy
import numpy as np

from nurb_addon import NURBCurve, NURBPatch, Subdivision
from nurb_addon.blender import create_object, register, set_shapes
from nurb_addon.geometry import Shape
from nurb_addon.metafile import write_3dmf

from .measuring import Work

BIG_STYLE = Subdivision.constant(16, 16)


def sheet(columns: int = 32, rows: int | None = None, seed: int = 0) -> NURBPatch:
    """A bumpy rational bicubic patch. At its default size, and `BIG_STYLE`, it has 216,225 vertices."""
    rng = np.random.default_rng(seed)
    x, y = np.meshgrid(np.arange(columns), np.arange(rows or columns))
    points = np.dstack([x, y, rng.uniform(-1, 1, x.shape)])
    return NURBPatch.from_points(4, 4, points, np.random.default_rng(0).uniform(0.5, 2, x.shape))


def curve() -> NURBCurve:
    rng = np.random.default_rng(0)
    return NURBCurve.from_points(4, rng.uniform(-1, 1, (32, 3)), rng.uniform(0.5, 2, 32))


def tiles(whole: NURBPatch, gap: float = 0.0) -> list[NURBPatch]:
    """The spans of a patch, each on the domain 0 to 1, and lifted apart by multiples of `gap`."""
    nets = (piece.control_points for piece in whole.to_beziers())
    knots = np.repeat([0, 1], 4)
    lifts = (np.array([0, 0, gap * (index % 7), 0]) for index in range(whole.weights.size))
    return [NURBPatch(4, 4, net + net[..., 3:] * lift, knots, knots) for net, lift in zip(nets, lifts)]


def nudged(shapes: tuple[Shape, ...], step: int) -> tuple[Shape, ...]:
    """The shapes with the middle control point of the first one moved."""
    first = shapes[0]
    index = tuple(size // 2 for size in first.weights.shape)
    move = 0.002 * step * np.linalg.norm(np.ptp(first.bounds(), axis=0))
    return (first.with_point(index, first.points[index] + move), *shapes[1:])


def fresh_scene() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    register()


def editing(states: list[tuple[Shape, ...]], style: Subdivision, live: bool = False) -> Work:
    """Work that gives an object its next state, and waits for the depsgraph."""
    obj, upcoming = create_object(states[-1], subdivision=style), cycle(states)
    bpy.context.view_layer.update()

    def step() -> None:
        set_shapes(obj, next(upcoming), live=live)
        bpy.context.view_layer.update()

    return step


def creating(shapes: list[NURBPatch]) -> Work:
    def create() -> None:
        obj = create_object(shapes)
        bpy.context.view_layer.update()
        bpy.data.meshes.remove(obj.data)

    return create


def write_text(path: Path, size: float, points: int = 32) -> str:
    """Write about `size` bytes of patches with `points` a side, and return the file's numbers alone."""
    write_3dmf(path, [sheet(points, seed=seed) for seed in range(8)])
    count = round(8 * size / path.stat().st_size)
    write_3dmf(path, [sheet(points, seed=seed) for seed in range(count)])
    text = re.sub(r"#.*", "", path.read_text(encoding="utf-8"))
    return " ".join(re.sub(r"\b[A-Za-z_]\w*:?|\b3DMetafile|[()>]", " ", text).split())

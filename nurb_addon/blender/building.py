"""Keeping a mesh and its stored shapes true to each other. All that can fail comes before the first write."""

from collections.abc import Sequence

import bpy
import numpy as np

from ..errors import NURBError, collect_warnings, warn
from ..geometry import Shape
from ..tessellation import Mesh
from . import cache, imprint, mesh_writing, state, storage
from .curvature import write_curvature
from .recipe import Recipe, recipe_for
from .state import State
from .weights import kept_weights


def users_of(mesh: bpy.types.Mesh, known: bpy.types.Object | None = None) -> list[bpy.types.Object]:
    if known is not None and mesh.users == 1:
        return [known]
    return [obj for obj in bpy.data.objects if obj.data == mesh]


def is_linked(mesh: bpy.types.Mesh) -> bool:
    return mesh.library is not None or mesh.override_library is not None


def writable_state(mesh: bpy.types.Mesh) -> State:
    if is_linked(mesh):
        raise NURBError(f"The mesh '{mesh.name}' is linked from another file; make it local to change it")
    if mesh.is_editmode:
        raise NURBError(f"The mesh '{mesh.name}' is in Edit Mode; leave it first")
    return state.current(mesh)


def build(
    mesh: bpy.types.Mesh,
    users: Sequence[bpy.types.Object],
    before: State | None,
    shapes: tuple[Shape, ...],
    slots: np.ndarray | None = None,
    *,
    live: bool = False,
    depsgraph: bpy.types.Depsgraph | None = None,
) -> None:
    """Store `shapes` and make `mesh` their tessellation.

    `before` is the present state, whose hand work stops the build; with None, anything is overwritten.
    Without `slots`, shapes keep the material slot of their index. Handlers pass their `depsgraph`.
    """
    if before is not None:
        refuse_hand_work(mesh, before.reshaping(mesh))
    cached = cache.entry(mesh)
    with collect_warnings() as notes:
        recipe = recipe_for(mesh, users, depsgraph)
        result = cached.tessellator.update(
            shapes,
            recipe.subdivision,
            live=live,
            matrix=recipe.matrix,
            weld=recipe.weld,
            uv=recipe.uv,
            thickness=recipe.thickness,
        )
    kept = None
    if before is not None and result.topology is cached.topology and before.imprint.stamp == cached.stamp:
        kept = before.imprint
    elif before is not None:
        refuse_hand_work(mesh, before.hand_work(mesh))
    if slots is None and (kept is None or (before is not None and len(before.shapes) != len(shapes))):
        old = np.zeros(1, np.int32) if before is None else before.slots(mesh)
        slots = old.take(np.arange(len(shapes)), mode="clip")

    positions = np.ascontiguousarray(result.positions, np.float32)
    with kept_weights(users[0] if users and kept is None else None):
        if kept is None:
            mesh_writing.write_topology(mesh, result)
        mesh_writing.write_points(mesh, positions, result, live)
    if slots is not None:
        mesh_writing.write_slots(mesh, slots, result)
        storage.write_slots(mesh, slots)
    if before is None or before.pending or shapes is not before.shapes:
        packed = storage.pack(shapes)
        storage.write(mesh.nurb, packed, None if before is None or before.pending else cached.packed)
        cached.packed, cached.shapes = packed, shapes
    cached.stamp = imprint.record(mesh, positions, kept).stamp
    cached.topology, cached.vertex_count = result.topology, len(positions)
    cached.just_written = depsgraph is None
    _finish(mesh, shapes, result, recipe, notes, live)


def _finish(
    mesh: bpy.types.Mesh,
    shapes: tuple[Shape, ...],
    result: Mesh,
    recipe: Recipe,
    notes: list[str],
    live: bool,
) -> None:
    mesh.nurb["rough"] = live
    storage.write_array(mesh.nurb, "recipe", recipe.key())
    mesh.nurb["notes"] = "\n".join(notes)
    write_curvature(mesh, shapes, result, recipe.curvature)
    for note in notes:
        warn(note)


def refuse_hand_work(mesh: bpy.types.Mesh, hand_work: str | None) -> None:
    if hand_work:
        raise NURBError(
            f"The mesh '{mesh.name}' was changed by hand: {hand_work}. "
            "Rebuild discards that; Convert to Plain Mesh keeps it"
        )


def refresh(
    mesh: bpy.types.Mesh, users: Sequence[bpy.types.Object], depsgraph: bpy.types.Depsgraph | None = None
) -> None:
    """Catch up with Apply Transform, Set Origin, Join, the settings, the transform and the camera."""
    now = writable_state(mesh)
    if now.pending:
        storage.write(mesh.nurb, storage.pack(now.shapes))
        storage.write_slots(mesh, now.stored_slots)
        imprint.write(mesh, now.imprint)
        if depsgraph is not None and mesh.nurb.thickness and abs(now.growth - 1) > 1e-5:
            # Tubes keep the look that Apply Scale gave them. Setting the property rebuilds the mesh.
            mesh.nurb.thickness *= now.growth
            return
    with collect_warnings():
        is_met = recipe_for(mesh, users, depsgraph).is_met_by(mesh)
    if not is_met or (now.pending and not now.reshaping(mesh)):
        build(mesh, users, now, now.shapes, depsgraph=depsgraph)


def refresh_quietly(
    mesh: bpy.types.Mesh, users: Sequence[bpy.types.Object], depsgraph: bpy.types.Depsgraph | None = None
) -> None:
    """`refresh` for handlers, which have no one to report to: the panel shows what went wrong."""
    if is_linked(mesh) or mesh.is_editmode:
        return
    with collect_warnings():
        try:
            refresh(mesh, users, depsgraph)
        except NURBError as error:
            note_failure(mesh, error)


def note_failure(mesh: bpy.types.Mesh, error: NURBError) -> None:
    """Leave `error` for the panel, unless it is one that the panel finds by itself."""
    try:
        if not writable_state(mesh).hand_work(mesh):
            mesh.nurb["notes"] = str(error)
            mesh.nurb.pop("recipe", None)
    except NURBError:
        return

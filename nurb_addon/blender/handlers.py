"""Following what happens to NURB objects: applied transforms, joins, scaling, the camera and animation."""

from collections import defaultdict
from collections.abc import Callable

import bpy
from bpy.app.handlers import persistent

from . import building, cache, storage

_MAX_VERTICES_IN_DRAG = 20_000

# The number of meshes in the file when a scan last found none that follows a transform, camera or animation.
_idle_at: int | None = None


def forget_scan() -> None:
    global _idle_at
    _idle_at = None


def is_dragging() -> bool:
    """Whether the user is in the middle of a move, rotation or scaling."""
    return any(
        operator.bl_idname.startswith(("TRANSFORM_OT", "NURB_OT_drag"))
        for window in bpy.context.window_manager.windows
        for operator in window.modal_operators
    )


def _followers() -> set[bpy.types.Mesh]:
    global _idle_at
    count = len(bpy.data.meshes)
    if count == _idle_at:
        return set()
    found = {mesh for mesh in bpy.data.meshes if storage.has_data(mesh) and _follows(mesh)}
    _idle_at = None if found else count
    return found


def _follows(mesh: bpy.types.Mesh) -> bool:
    return mesh.nurb.subdivision_method != "CONSTANT" or mesh.animation_data is not None


def _refresh(meshes: set[bpy.types.Mesh], depsgraph: bpy.types.Depsgraph | None) -> None:
    if not meshes:
        return
    users = defaultdict(list)
    for obj in bpy.data.objects:
        if obj.data in meshes:
            users[obj.data].append(obj)
    # An object that the depsgraph leaves out, such as one of another scene, has no say.
    shown = None if depsgraph is None else {item.original for item in depsgraph.ids}
    for mesh, objects in users.items():
        present = [obj for obj in objects if shown is None or obj in shown]
        if present and all(obj.mode == "OBJECT" for obj in objects):
            building.refresh_quietly(mesh, present, depsgraph)


@persistent
def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    meshes, view_changed = set(), False
    for update in depsgraph.updates:
        data = update.id.original
        if isinstance(data, bpy.types.Mesh):
            if storage.has_data(data):
                forget_scan()
                cached = cache.entry(data)
                if not cached.just_written:
                    meshes.add(data)
                cached.just_written = False
        elif isinstance(data, bpy.types.Object):
            view_changed |= data.type == "CAMERA"
            if data.type == "MESH" and storage.has_data(data.data) and _follows(data.data):
                meshes.add(data.data)
        else:
            view_changed |= isinstance(data, bpy.types.Camera | bpy.types.Scene)
    if view_changed:
        meshes |= {mesh for mesh in _followers() if mesh.nurb.subdivision_method == "SCREEN_SPACE"}
    if not meshes:
        return
    if not bpy.app.background and any(map(_follows, meshes)) and not scene.render.use_lock_interface:
        # A render from the window rebuilds meshes on its own thread, which the viewport must not read.
        scene.render.use_lock_interface = True
    if is_dragging():
        meshes = {mesh for mesh in meshes if len(mesh.vertices) <= _MAX_VERTICES_IN_DRAG}
        start_timer(_after_drag)
    _refresh(meshes, depsgraph)


def _after_drag() -> float | None:
    if is_dragging():
        return 0.1
    _refresh(_followers(), bpy.context.evaluated_depsgraph_get())
    return None


def start_timer(function: Callable[[], float | None]) -> None:
    if not bpy.app.timers.is_registered(function):
        bpy.app.timers.register(function, first_interval=0.05)


@persistent
def _on_frame(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    _refresh(_followers(), depsgraph)


@persistent
def _on_undo(*_: object) -> None:
    forget_scan()


@persistent
def _on_load(*_: object) -> None:
    forget_scan()
    cache.clear()


_HANDLERS = (
    ("depsgraph_update_post", _on_update),
    ("frame_change_post", _on_frame),
    ("undo_post", _on_undo),
    ("redo_post", _on_undo),
    ("load_post", _on_load),
)


def register() -> None:
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS:
        if handler in getattr(bpy.app.handlers, name):
            getattr(bpy.app.handlers, name).remove(handler)
    if bpy.app.timers.is_registered(_after_drag):
        bpy.app.timers.unregister(_after_drag)
    _on_load()

"""Following what happens to NURB objects: their cages, transforms, joins, the camera and animation."""

from collections import defaultdict
from collections.abc import Callable

import bpy
from bpy.app.handlers import persistent

from ..errors import collect_warnings
from . import building, cache, storage
from .editing import session
from .editing.cage import Cage, all_cages, is_cage

_MAX_VERTICES_IN_DRAG = 20_000

# The number of meshes in the file when a scan last found none that follows a transform, camera or animation.
_idle_at: int | None = None
_saw_cage = False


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
    global _saw_cage
    if _saw_cage and depsgraph.id_type_updated("COLLECTION") and not all_cages():
        _saw_cage = False
        _close_strays_soon()
    if not depsgraph.id_type_updated("MESH") and not _followers():
        return
    meshes, cages, view_changed = set(), set(), False
    for update in depsgraph.updates:
        data = update.id.original
        if isinstance(data, bpy.types.Mesh):
            if storage.has_data(data):
                if _follows(data):
                    forget_scan()
                if not cache.take_just_written(data):
                    meshes.add(data)
        elif isinstance(data, bpy.types.Object):
            view_changed |= data.type == "CAMERA"
            if is_cage(data.data):
                cages.add(Cage(data))
                _saw_cage = True
            elif data.type == "MESH" and storage.has_data(data.data) and _follows(data.data):
                meshes.add(data.data)
        else:
            view_changed |= isinstance(data, bpy.types.Camera | bpy.types.Scene)
    if view_changed:
        meshes |= {mesh for mesh in _followers() if mesh.nurb.subdivision_method == "SCREEN_SPACE"}
    if not meshes and not cages:
        return
    if any(map(_follows, meshes)):
        _lock_while_rendering(scene)
    dragging = is_dragging()
    if dragging:
        meshes = {m for m in meshes if len(m.vertices) <= _MAX_VERTICES_IN_DRAG and not m.nurb.get("rough")}
        _start_timer(_after_drag)
    _refresh(meshes, depsgraph)
    _follow_cages(cages, dragging, depsgraph)


def _lock_while_rendering(scene: bpy.types.Scene) -> None:
    """A render from the window rebuilds meshes on its own thread, which the viewport must not read."""
    if not bpy.app.background and not scene.render.use_lock_interface:
        scene.render.use_lock_interface = True


def _follow_cages(cages: set[Cage], dragging: bool, depsgraph: bpy.types.Depsgraph) -> None:
    for cage in cages:
        if cage.target and cage.obj.mode == "EDIT":
            cage.pull(dragging, depsgraph)
    if any(cage.obj.mode != "EDIT" or not cage.target for cage in cages):
        _close_strays_soon()


def _close_strays_soon() -> None:
    # In a window, the operator that changed the mode may still be using the cage. Without one, no timer runs.
    if bpy.app.background:
        _close_strays()
    else:
        _start_timer(_close_strays)


def _close_strays() -> None:
    with collect_warnings():
        session.close_strays()


def _after_drag() -> float | None:
    if is_dragging():
        return 0.1
    _pull_cages()
    _refresh(_followers(), bpy.context.evaluated_depsgraph_get())
    return None


def _pull_cages() -> None:
    for cage in all_cages():
        if cage.target:
            cage.pull()


def _start_timer(function: Callable[[], float | None]) -> None:
    if not bpy.app.timers.is_registered(function):
        bpy.app.timers.register(function, first_interval=0.05)


@persistent
def _on_frame(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    _refresh(_followers(), depsgraph)


@persistent
def _on_undo(*_: object) -> None:
    forget_scan()
    if any(cage.obj.mode != "EDIT" for cage in all_cages()):
        _start_timer(_close_strays)


@persistent
def _before_save(*_: object) -> None:
    session.set_aside()


@persistent
def _after_save(*_: object) -> None:
    session.bring_back()


@persistent
def _on_load(*_: object) -> None:
    _start_over()
    if bpy.context.scene and _followers():
        _lock_while_rendering(bpy.context.scene)


def _start_over() -> None:
    forget_scan()
    cache.clear()
    with collect_warnings():
        session.clear_loaded()


_HANDLERS = (
    ("depsgraph_update_post", _on_update),
    ("frame_change_post", _on_frame),
    ("undo_post", _on_undo),
    ("redo_post", _on_undo),
    ("save_pre", _before_save),
    ("save_post", _after_save),
    ("save_post_fail", _after_save),
    ("load_post", _on_load),
)


def register() -> None:
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS:
        if handler in getattr(bpy.app.handlers, name):
            getattr(bpy.app.handlers, name).remove(handler)
    for timer in (_after_drag, _close_strays):
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
    # Blender withholds its data from add-ons while it starts and quits.
    if hasattr(bpy.data, "meshes"):
        _start_over()

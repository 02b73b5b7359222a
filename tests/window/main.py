"""Runs inside Blender, started by `run`: installs the zip and plays the scenarios.

Blender only prints an error in a panel or a handler, so any such error is caught here and fails the run.
"""

import os
import sys
import traceback
from pathlib import Path

import bpy

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parent))
import user  # noqa: E402

errors, drawn = [], set()


def note_error(*error):
    errors.append(error)
    traceback.print_exception(*error)


def watch_drawing():
    """Record which of our panels and menus get drawn, with none of them closed. Returns their names."""
    classes = [getattr(bpy.types, name) for name in dir(bpy.types) if name.startswith(("NURB_PT", "NURB_MT"))]

    def watched(cls, draw):
        def record(self, context):
            draw(self, context)
            drawn.add(cls.__name__)

        return record

    for cls in classes:
        cls.draw = watched(cls, cls.draw)
    return {cls.__name__ for cls in classes}


def session():
    bpy.context.preferences.view.show_splash = False
    bpy.context.preferences.view.show_tooltips = False
    bpy.context.preferences.view.smooth_view = 0
    bpy.context.preferences.system.viewport_aa = "FXAA"
    yield from user.move(600, 500)
    yield from user.press("ESC")
    with user.in_viewport():
        bpy.ops.extensions.package_install_files(
            filepath="/out/qd3d_nurb.zip", repo="user_default", enable_on_install=True
        )
    bpy.ops.wm.save_userpref()
    import scenarios
    import steps

    everything = watch_drawing()
    names = sys.argv[sys.argv.index("--") + 1 :]
    for scenario in scenarios.ALL:
        if not names or scenario.__name__ in names:
            yield from steps.start_afresh()
            yield from scenario()
            assert not errors, f"Blender met an error in {scenario.__name__}"
            print("passed:", scenario.__name__, flush=True)
    assert names or drawn == everything, f"Never drawn: {everything - drawn}"


def tick():
    try:
        next(script)
        return 0.02
    except StopIteration:
        code = 0
    except BaseException:
        traceback.print_exc()
        list(user.screenshot("failure"))
        code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


script = session()
sys.excepthook = note_error
bpy.app.timers.register(tick, first_interval=1, persistent=True)

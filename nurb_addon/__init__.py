"""QuickDraw 3D NURB curves and patches, and 3DMF files. Importing this package does not load `bpy`."""

from .errors import NURBError, NURBWarning
from .geometry import NURBCurve, NURBPatch, TrimCurve
from .metafile import Scene, read_3dmf, write_3dmf
from .tessellation import Camera, Subdivision, tessellate

__all__ = [
    "Camera",
    "NURBCurve",
    "NURBError",
    "NURBPatch",
    "NURBWarning",
    "Scene",
    "Subdivision",
    "TrimCurve",
    "read_3dmf",
    "register",
    "tessellate",
    "unregister",
    "write_3dmf",
]


def register() -> None:
    """Add the operators, panels and properties to Blender."""
    from . import blender

    blender.register()


def unregister() -> None:
    from . import blender

    blender.unregister()

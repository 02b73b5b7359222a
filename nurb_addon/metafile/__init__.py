"""QuickDraw 3D metafiles (3DMF): text and binary <-> one object tree <-> a `Scene`."""

from .description import describe
from .files import read_3dmf, write_3dmf
from .scene import Light, Marker, Material, Node, PolyMesh, Scene, Shapes, Texture, View

__all__ = [
    "Light",
    "Marker",
    "Material",
    "Node",
    "PolyMesh",
    "Scene",
    "Shapes",
    "Texture",
    "View",
    "describe",
    "read_3dmf",
    "write_3dmf",
]

"""Exact shapes to meshes."""

from .mesh import Mesh
from .subdivision import Camera, Subdivision
from .tessellator import DEFAULT_WELD, Tessellator, tessellate

__all__ = ["DEFAULT_WELD", "Camera", "Mesh", "Subdivision", "Tessellator", "tessellate"]

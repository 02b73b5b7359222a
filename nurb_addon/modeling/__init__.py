"""Modelling tools: exact primitives, conics, fitting, outlines, surfaces from curves, trims and queries."""

from .beziers import to_cubics
from .blending import coons
from .conics import arc_through, circle_through, conic_arc, ellipse_arc
from .fitting import fit
from .interpolation import interpolate, interpolate_grid
from .lofting import loft
from .planar import capped, planar_fill
from .primitives import arc, circle, cone, cylinder, disk, ellipse, line, plane, sphere, torus
from .quadratic import quadratic_path
from .surfaces import extrude, revolve, ruled
from .svg import write_svg
from .sweeping import sweep

__all__ = [
    "arc",
    "arc_through",
    "capped",
    "circle",
    "circle_through",
    "cone",
    "conic_arc",
    "coons",
    "cylinder",
    "disk",
    "ellipse",
    "ellipse_arc",
    "extrude",
    "fit",
    "interpolate",
    "interpolate_grid",
    "line",
    "loft",
    "planar_fill",
    "plane",
    "quadratic_path",
    "revolve",
    "ruled",
    "sphere",
    "sweep",
    "to_cubics",
    "torus",
    "write_svg",
]

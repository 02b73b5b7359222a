"""Modelling tools: exact primitives, conics, fitting, outlines, surfaces from curves, trims and queries."""

from .conics import arc_through, circle_through, conic_arc, ellipse_arc
from .primitives import arc, circle, cone, cylinder, disk, ellipse, line, plane, sphere, torus
from .surfaces import extrude, revolve, ruled

__all__ = [
    "arc",
    "arc_through",
    "circle",
    "circle_through",
    "cone",
    "conic_arc",
    "cylinder",
    "disk",
    "ellipse",
    "ellipse_arc",
    "extrude",
    "line",
    "plane",
    "revolve",
    "ruled",
    "sphere",
    "torus",
]
